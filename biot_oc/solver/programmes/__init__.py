"""Well rates under limits, or at no cost: linear and quadratic programmes."""
