"""The simulations whose errors are measured: a config's own, a guess at its plan, and the plan once it is known."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from ...config.derived.scenarios import scenarios_of
from ...config.files.tables import Table
from ...config.formulas.expression import Formula
from ...config.formulas.sampling import time_series
from ...config.replay import without_control
from ...config.root import Config
from ...fem.integration.integrals import Basis
from ...fem.integration.points import CellRule
from ...fem.mesh.layers.layout import Layout
from ...fem.problem import Problem
from ...parallel import add_up
from ..solved import Solved

_HUGE = 1e12  # a bound that stands for none


@dataclass(frozen=True, eq=False)
class Withdrawal:
    """A distributed control, at the vertices of the layout that it was found on."""

    layout: Layout
    densities: Array  # (step, vertex); 0 outside its region
    in_region: Array

    def loads(self, problem: Problem, layout: Layout) -> Array:
        """For each step of a problem on another layout of the site, whose steps may be cut finer."""
        control, _ = problem.config.control_problem
        assert control is not None
        fluid, interpolation = problem.spaces.fluid, self.layout.interpolation_to(layout)
        shares = np.maximum(interpolation @ self.in_region, np.finfo(float).eps)
        densities = (interpolation @ self.densities.T).T / shares
        mass = Basis(CellRule(fluid.domain, problem.selector.cells(control.where), 2), fluid).mass()
        loads = (mass @ densities[:, fluid.vertex_of_node].T).T
        return np.repeat(loads, problem.grid.steps // len(loads), axis=0)


@dataclass(frozen=True, eq=False)
class Case:
    config: Config  # without a control
    withdrawal: Withdrawal | None = None
    readings: Mapping[str, Array] = field(default_factory=dict)  # the times of a fit's series, which alone then count
    only_limits: bool = False  # of a scenario, nothing else is reported


def guessed_case(config: Config) -> Case:
    """Wells whose rates are a plan's pump at a steady guess. So a plan and its replay start from the same mesh."""
    control, _ = config.control_problem
    wells = (control.wells or {}) if control else {}
    if not (control and wells and (config.control or is_replay(config))):
        return Case(without_control(config))
    times = config.time.grid.times

    def extreme(*formulas: Formula | None) -> float:
        """0 if there is none to go by."""
        formula = next(filter(None, formulas), None)
        values = time_series(formula, times) if formula and not formula.varies_in_space else np.zeros(1)
        return float(values[np.abs(values).argmax()]) if np.abs(values).max() < _HUGE else 0.0

    share = extreme(control.total) / len(wells)
    bounds = {name: extreme(well.m_b, control.m_b) or extreme(well.m_a, control.m_a) for name, well in wells.items()}
    rates = {name: share or bound / 2 for name, bound in bounds.items()}
    others = [extreme(well.rate) for name, well in config.loads.wells.items() if name not in wells]
    others += [np.abs(table.values).max() for name, table in config._planned.items() if name not in wells]
    fallback = max(map(abs, [*rates.values(), *others])) or 1.0
    return Case(_pumping(config, {name: np.full(len(times) - 1, rate or fallback) for name, rate in rates.items()}))


def is_replay(config: Config) -> bool:
    control, _ = config.control_problem
    return config.control is None and any(name in config._planned for name in (control and control.wells) or ())


def _pumping(config: Config, rates: Mapping[str, Array]) -> Config:
    tables = {name: Table(config.time.grid.times[:-1], series, stepwise=True) for name, series in rates.items()}
    simulation = without_control(config, tables)
    simulation._planned = {**simulation._planned, **tables}
    return simulation


def solved_cases(solved: Solved) -> list[Case]:
    """The config's own, and each scenario in which a limit is tightest. Collective, but only rank 0's are whole."""
    config, control = solved.problem.config, solved.problem.control
    if control and control.wells:
        config = _pumping(config, dict(zip(control.wells.names, solved.well_rates()[0].T, strict=True)))
    own = Case(without_control(config), _withdrawal(solved) if control and control.rule else None)
    tightest = solved.scenarios.tightest_names() if solved.scenarios else ()
    scenarios = scenarios_of(own.config) if tightest else []
    return [own, *(Case(each.config, only_limits=True) for each in scenarios if each.name in tightest)]


def _withdrawal(solved: Solved) -> Withdrawal | None:
    problem = solved.problem
    assert problem.control and problem.control.rule
    rule, domain = problem.control.rule, problem.spaces.domain
    vertices, shapes = domain.vertex_ids[rule.cells], rule.tabulate(domain.geometry)[0]
    count = domain.mesh.geometry.index_map().size_global

    def at_vertices(values: Array | float) -> Array:
        sums = np.bincount(vertices.ravel(), ((values * rule.weights) @ shapes).ravel(), count)
        return add_up(domain.comm, sums.astype(float))

    volumes = at_vertices(1.0)
    loads = np.array([at_vertices(solved.control_on(step)) for step in range(problem.grid.steps)])
    densities = loads / np.where(volumes > 0, volumes, 1)
    return Withdrawal(domain.layout, densities, (volumes > 0).astype(float)) if domain.layout else None
