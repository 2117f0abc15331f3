"""HDF5, XDMF, tables and figures. Nothing here needs DOLFINx."""
