"""Describes a problem before any long work, and tests its gradient."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..config.root import Config
from ..config.sections.boundary import FluidBoundary, SolidBoundary
from ..fem.integration.points import CellRule, FacetRule
from ..fem.problem import Problem
from ..parallel import Comm, add_up
from ..progress import Listener, Stopwatch
from ..solver.control.law import Law
from ..solver.control.pointwise import Cost
from ..solver.setup import build_sweeps, prepare
from ..solver.taylor import TaylorTest, taylor_test


@dataclass(frozen=True)
class Part:
    """A region or a boundary: its number of cells or facets, and its volume or area."""

    name: str
    count: int
    size: float


@dataclass(frozen=True)
class Report:
    cell_type: str
    cells: int
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    regions: list[Part]
    boundaries: list[Part]
    conditions: list[Part]
    dofs: int
    steps: int
    linear_solver: str
    memory: float  # bytes, estimated
    available_memory: float
    gradient: TaylorTest | None
    axisymmetric: bool = False
    is_first_mesh: bool = False  # whether a solve may refine it


def check(config: Config, gradient: bool, comm: Comm, listener: Listener) -> Report:
    problem, plan = prepare(config, comm, listener, Stopwatch())
    test = None
    if gradient and problem.control:
        law = Law(problem.control.layout, Cost(1.0))
        test = taylor_test(build_sweeps(problem, plan, listener, Stopwatch()), law, *_trial_fields(problem))
    domain = problem.spaces.domain
    regions, boundaries, conditions = _parts(problem)
    return Report(
        cell_type=domain.cell_type,
        cells=domain.cell_count,
        lower=tuple(domain.lower),
        upper=tuple(domain.upper),
        regions=regions,
        boundaries=boundaries,
        conditions=conditions,
        dofs=problem.spaces.global_size,
        steps=problem.grid.steps,
        linear_solver=plan.linear,
        memory=plan.memory,
        available_memory=plan.available,
        gradient=test,
        axisymmetric=domain.axisymmetric,
        is_first_mesh=config.mesh_accuracy is not None,
    )


def _parts(problem: Problem) -> tuple[list[Part], list[Part], list[Part]]:
    config, selector, domain = problem.config, problem.selector, problem.spaces.domain

    def part(name: object, members: Array) -> Part:
        rule = CellRule(domain, members, 3) if members.ndim == 1 else FacetRule(domain, members, 3)
        count, size = add_up(domain.comm, [len(members), rule.weights.sum()])
        return Part(str(name), round(count), float(size))

    defined = {name: selector.region(name) for name, region in config.regions.items() if region.where}
    regions = [part(*entry) for entry in [("all", domain.cells), *defined.items(), *domain.cell_groups.items()]]
    taken = {label.name.lower() for label in domain.facet_groups}
    sides = [(name, rows) for name, rows in selector.sides().items() if name not in taken]
    boundaries = [part(name, domain.boundary[rows]) for name, rows in [*domain.facet_groups.items(), *sides]]

    def condition(entry: SolidBoundary | FluidBoundary) -> Part:
        kinds = ", ".join(key for key, value in entry if value and key != "where")
        return part(f"{kinds} on {', '.join(item.text for item in entry.where)}", selector.facets(entry.where))

    conditions = [*map(condition, config.boundary.solid), *map(condition, config.boundary.fluid)]
    return regions, [each for each in boundaries if each.count], conditions


def _trial_fields(problem: Problem) -> tuple[Array, Array]:
    """Two controls that vary in space and time, the same on any number of ranks."""
    domain, wells = problem.spaces.domain, problem.control.wells if problem.control else None
    scaled = (problem.spaces.fluid.coordinates - domain.lower) / (domain.upper - domain.lower)
    space = np.arange(len(wells.names)) if wells else scaled @ np.array([3.0, 5.0, 4.0])[: domain.dimension]
    time = np.linspace(0, 1, problem.control.layout.steps if problem.control else 0)[:, None]
    return np.cos(space - 2 * time), 0.5 + np.sin(1.7 * space + 5 * time)
