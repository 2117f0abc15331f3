"""Linear solves, the two sweeps, the control law and the optimisers. No YAML and no paths."""
