"""Iterations of the iterative solver."""

from flat_cells import flat_sites
from printing import at_most, table
from programs import ours
from sites import layered_site


def flat_cells():
    """Two steps of each site's usual size."""
    results = ((name, *ours("simulate", config)) for name, config in flat_sites().items())
    rows = ((name, f"{s['dofs']:,}", at_most(s["linear_iterations"], 80, 50), m.seconds) for name, m, s in results)
    table(("flat cells", "unknowns", "iterations for each solve", "seconds"), rows)


def iterations():
    results = (ours("simulate", layered_site(cells, 2, "iterative")) for cells in (11, 18, 24, 32))
    rows = ((f"{s['dofs']:,}", s["linear_iterations"], m.seconds, m.gigabytes) for m, s in results)
    table(("unknowns", "iterations for each solve", "seconds", "GB"), rows)
