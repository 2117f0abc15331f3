"""Checks a mesh as geometry, before DOLFINx sees it."""
