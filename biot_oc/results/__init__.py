"""Turns a solved problem into the plain data that `output` writes."""
