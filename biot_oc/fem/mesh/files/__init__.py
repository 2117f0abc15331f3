"""Reads mesh files: Gmsh's meshes and scripts, and XDMF."""
