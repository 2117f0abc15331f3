"""The control law and the certificate."""
