"""Limits that must hold in several cases: the config's own, and its scenarios."""
