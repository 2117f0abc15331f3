"""Configs made from a loaded one: finer, for a sweep's values, or with other parameters."""
