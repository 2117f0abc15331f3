"""Direct and iterative solves with the step matrix."""
