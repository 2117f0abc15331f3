"""Short recipes that lead from a config through fem and solver to output."""
