"""Spaces, quadrature rules and bases; locating points, and gathering fields."""
