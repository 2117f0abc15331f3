"""Exact solutions, and errors against them."""
