"""Measures how far a layered mesh and the steps have moved each answer, and refines the mesh where that counts."""
