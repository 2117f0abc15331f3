"""The paper's fixed point, and Newton's method."""
