"""Stand-ins for H on a reduced basis."""
