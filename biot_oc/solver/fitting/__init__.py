"""Fits parameters to readings."""
