"""A config made discrete: everything that the sweeps need."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from petsc4py import PETSc

from ..arrays import Array
from ..config.doubts import formula_notes
from ..config.formulas.expression import NOTHING
from ..config.formulas.sampling import scattered_points
from ..config.load import in_dimension
from ..config.root import Config
from ..config.sections.boundary import Loads
from ..config.time_grid import TimeGrid
from ..errors import Mistakes
from ..parallel import Comm
from ..progress import Listener, Notice
from .integration.integrals import Basis
from .integration.points import CellRule
from .integration.spaces import Spaces
from .mesh.domain import build_domain
from .model.boundary import BoundaryData
from .model.control import ControlData, build_control
from .model.doubts import material_notes
from .model.limits import Limits, build_limits
from .model.loads import LoadSum, WellLoad
from .model.materials import Materials
from .model.measures import Measures
from .model.objective import Misfit
from .model.probes import Probes
from .model.selection import Selector
from .model.system import FurtherTerms, System, assemble_system
from .model.wellposed import piece_notes, require_well_posed
from .model.wells import GivenWells, given_wells

if TYPE_CHECKING:
    from .manufactured.exact import ExactSolution


@dataclass(frozen=True, eq=False)
class Problem:
    config: Config
    grid: TimeGrid
    spaces: Spaces
    selector: Selector
    materials: Materials
    system: System
    boundary: BoundaryData
    forces: LoadSum  # at each instant
    sinks: LoadSum  # averaged over each step
    initial: Array
    probes: Probes
    control: ControlData | None
    misfit: Misfit | None
    exact: "ExactSolution | None"
    given: GivenWells | None
    measures: Measures
    limits: Limits

    @property
    def comm(self) -> Comm:
        return self.spaces.domain.comm


def discretise(config: Config, comm: Comm, listener: Listener) -> Problem:
    """Raises InputError, on every rank, for all that is wrong with the config on this mesh."""
    PETSc.garbage_cleanup(comm)  # under MPI, an earlier problem's matrices are freed only here
    domain = build_domain(config, comm, listener)
    config = in_dimension(config, domain.dimension)
    grid = config.time.grid
    spaces, selector = Spaces(domain, config.elements), Selector(config, domain, listener)
    mistakes, exact, control, misfit, given = Mistakes(), None, None, None, None
    for name in config.regions:
        with mistakes.collecting():
            selector.region(name)
    with mistakes.collecting():
        materials = Materials(config, selector, listener)
    if config.exact:
        from .manufactured.comparison import missed_conditions  # SymPy is slow to import
        from .manufactured.exact import ExactSolution

        mistakes.raise_any()
        exact = ExactSolution(config, spaces, materials)
    with mistakes.collecting():
        boundary = BoundaryData(config, grid, spaces, selector, exact)
    with mistakes.collecting():
        control = build_control(config, grid, spaces, selector) if config.control else None
    with mistakes.collecting():
        given = given_wells(config, grid, spaces, selector) if config.loads.wells else None
    with mistakes.collecting():
        misfit = Misfit(config.objective, grid, spaces, selector, exact) if config.objective else None
    with mistakes.collecting():
        probes = Probes(config.output.probes, spaces, partial(config.place, "output", "probes"))
    with mistakes.collecting():
        forces, sinks = _inner_loads(config.loads, grid, spaces, exact, control)
    with mistakes.collecting():
        formulas = [*(config.initial.displacement or [NOTHING] * domain.dimension), config.initial.pressure]
        initial = spaces.interpolate(exact.state if exact else formulas, 0.0)
    mistakes.raise_any()
    trial_points = scattered_points(domain.lower, domain.upper)
    notes = [*formula_notes(config, trial_points), *material_notes(config, selector, materials)]
    for note in (*notes, *piece_notes(config, domain)):
        listener(Notice(note))
    forces.loads += boundary.forces.loads
    sinks.loads += boundary.sinks.loads
    sinks.loads += [WellLoad(spaces.p.part, given)] if given else []
    if exact:
        for name in missed_conditions(exact, boundary, grid):
            cause = "the exact solution does not meet these conditions, so errors will not fall; use the word `exact`"
            listener(Notice(f"{config.place('boundary', name)}: {cause}"))
    if exact and misfit:
        exact.require_admissible_adjoint(boundary.fixed)
        exact.add_adjoint_surface_loads(misfit.surface_targets, boundary.leaks)
    further = FurtherTerms(
        leakage=[Basis(rule, spaces.fluid).mass(conductance) for rule, conductance in boundary.leaks],
        storage=[Basis(rule, spaces.fluid).mass(storage) for rule, storage in boundary.water_tables],
        links=[],
    )
    system = assemble_system(spaces, materials, boundary.fixed, further, config.elements.stabilise)
    leaking = [rule.cells[(conductance > 0).any(axis=1)] for rule, conductance in boundary.leaks]
    require_well_posed(config, system, np.concatenate([np.empty(0, int), *leaking]))
    measures = Measures(config, grid, spaces, selector, materials, system, boundary, sinks, control, given)
    return Problem(
        config,
        grid,
        spaces,
        selector,
        materials,
        system,
        boundary,
        forces,
        sinks,
        initial,
        probes,
        control,
        misfit,
        exact,
        given,
        measures,
        build_limits(measures),
    )


def _inner_loads(
    given: Loads, grid: TimeGrid, spaces: Spaces, exact: "ExactSolution | None", control: ControlData | None
) -> tuple[LoadSum, LoadSum]:
    forces, sinks = LoadSum(spaces, grid, averaged=False), LoadSum(spaces, grid, averaged=True)
    if exact:
        exact.add_inner_loads(forces, sinks)
        if control and control.rule:
            sinks.add(spaces.p, control.rule, exact.control(), -1.0)
        return forces, sinks
    rule, mistakes = CellRule(spaces.domain, spaces.domain.cells, spaces.quadrature_degree), Mistakes()
    terms = [(forces, *pair) for pair in zip(spaces.u, given.body_force or (), strict=False)]
    for loads, component, formula in [*terms, (sinks, spaces.p, given.sink)]:
        with mistakes.collecting():
            loads.add(component, rule, formula)
    mistakes.raise_any()
    return forces, sinks
