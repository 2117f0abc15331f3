"""A distributed control within limits: an interior-point method on the dual problem."""
