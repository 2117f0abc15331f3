"""A config made discrete: everything that the sweeps need."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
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
from .mesh.domain import Domain, build_domain
from .model.bores.neighbours import neighbour_notes
from .model.boundary import BoundaryData
from .model.control import ControlData, build_control
from .model.doubts import material_notes
from .model.limits import Limits, build_limits
from .model.loads import LoadSum, WellLoad
from .model.materials import Materials
from .model.measures import Measures
from .model.misses import selection_notes
from .model.objective import Misfit
from .model.probes import Probes
from .model.selection import Selector
from .model.system import FurtherTerms, System, assemble_system
from .model.wellposed import piece_notes, require_well_posed
from .model.wells import GivenWells, PlacedWell, Wells, given_wells, place_wells

if TYPE_CHECKING:
    from .manufactured.exact import ExactSolution
    from .model.bores.bore import Bore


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


def discretise(
    config: Config, comm: Comm, listener: Listener, domain: Domain | None = None, examined: bool = True
) -> Problem:
    """Raises InputError, on every rank, for all that is wrong with the config on this mesh. A given mesh is kept.

    Unless `examined`, nothing looks for what is valid but doubtful, nor for places that the mesh misses.
    """
    PETSc.garbage_cleanup(comm)  # under MPI, an earlier problem's matrices are freed only here
    domain = domain or build_domain(config, comm, listener)
    config = in_dimension(config, domain.dimension)
    grid = config.time.grid
    spaces, selector = Spaces(domain, config.elements), Selector(config, domain, listener)
    mistakes, materials, exact, placed, control, misfit, given = Mistakes(), None, None, None, None, None, None
    for name in config.regions:
        with mistakes.collecting():
            selector.region(name)
    with mistakes.collecting():
        materials = Materials(config, selector, listener)
    if config.exact:
        from .manufactured.comparison import missed_conditions  # SymPy is slow to import
        from .manufactured.exact import ExactSolution

        mistakes.raise_any()
        assert materials is not None
        exact = ExactSolution(config, spaces, materials)
    with mistakes.collecting():
        boundary = BoundaryData(config, grid, spaces, selector, exact)
    with mistakes.collecting():
        placed = place_wells(config, spaces, selector, materials)
    with mistakes.collecting():
        if config.control and placed is not None:
            control = build_control(config, grid, spaces, selector, _among(placed, config.controlled_wells, comm))
    with mistakes.collecting():
        if placed and (wells := _among(placed, config.loads.wells, comm)):
            given = given_wells(config, grid, wells, domain)
    with mistakes.collecting():
        misfit = Misfit(config.objective, grid, spaces, selector, exact) if config.objective else None
    with mistakes.collecting():
        probes = Probes(config.output.probes, spaces, partial(config.place, "output", "probes"))
    with mistakes.collecting():
        forces, inner_sinks = _inner_loads(config.loads, grid, spaces, exact, control)
    with mistakes.collecting():
        formulas = [*(config.initial.displacement or [NOTHING] * domain.dimension), config.initial.pressure]
        initial = spaces.interpolate(exact.state if exact else formulas, 0.0)
    mistakes.raise_any()
    assert materials is not None and placed is not None
    bores = {name: well.bore for name, well in placed.items() if well.bore}
    for note in _notes(config, selector, materials, bores) if examined else ():
        listener(Notice(note))
    forces.loads += boundary.forces.loads
    sinks = LoadSum(spaces, grid, averaged=True)
    sinks.loads = [*inner_sinks.loads, *boundary.sinks.loads, *([WellLoad(spaces.p.part, given)] if given else [])]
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
        links=[(bore.nodes, bore.links) for bore in bores.values()],
    )
    system = assemble_system(spaces, materials, boundary.fixed, further, config.elements.stabilise)
    leaking = [rule.cells[(conductance > 0).any(axis=1)] for rule, conductance in boundary.leaks]
    require_well_posed(config, system, np.concatenate([np.empty(0, int), *leaking]))
    measures = Measures(
        config, grid, spaces, selector, materials, system, boundary, sinks, inner_sinks, control, given, placed
    )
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


def _notes(config: Config, selector: Selector, materials: Materials, bores: Mapping[str, "Bore"]) -> list[str]:
    domain = selector.domain
    return [
        *formula_notes(config, scattered_points(domain.lower, domain.upper)),
        *selection_notes(config, selector),
        *material_notes(config, selector, materials),
        *(f"{config.place_of_well(name)}: {note}" for name, bore in bores.items() for note in bore.notes),
        *neighbour_notes(config, bores),
        *piece_notes(config, domain),
    ]


def with_other_rates(problem: Problem, config: Config) -> Problem:
    """For a config that differs only in its given wells' rates. The matrices are shared."""
    assert problem.given is not None
    spaces, sinks = problem.spaces, LoadSum(problem.spaces, problem.grid, averaged=True)
    given = given_wells(config, problem.grid, problem.given.wells, spaces.domain)
    sinks.loads = [
        WellLoad(spaces.p.part, given) if isinstance(load, WellLoad) else load for load in problem.sinks.loads
    ]
    measures = replace(problem.measures, config=config, sinks=sinks, given=given)
    return replace(problem, config=config, sinks=sinks, given=given, measures=measures, limits=build_limits(measures))


def _among(placed: dict[str, PlacedWell], names: Iterable[str], comm: Comm) -> Wells | None:
    chosen = {name: placed[name] for name in names}
    return Wells(chosen, comm) if chosen else None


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
