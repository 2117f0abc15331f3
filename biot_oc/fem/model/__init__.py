"""Biot's equations: forms, materials, boundaries, wells and loads, and what is read from their solution."""
