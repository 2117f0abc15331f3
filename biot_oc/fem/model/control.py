"""Builds the control's layout from the config, and refuses bounds and totals that cannot be met."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...config.files.dates import MONTHS_IN
from ...config.formulas.expression import Formula
from ...config.formulas.sampling import Sampled, describe_point, time_series
from ...config.formulas.schedule import step_means
from ...config.root import Config
from ...config.sections.control import Control
from ...config.time_grid import Periods, TimeGrid
from ...errors import Mistakes, Place, bad_input, quoted
from ...halo import Halo
from ...parallel import Comm, add_up, from_all
from ..integration.integrals import sample
from ..integration.points import CellRule
from ..integration.spaces import Spaces
from ..mesh.domain import Domain
from .control_layout import Bound, ControlLayout
from .selection import Selector
from .wells import Wells

_ROUND_OFF = 1e-12


@dataclass(frozen=True, eq=False)
class ControlData:
    layout: ControlLayout
    periods: Periods
    prices: dict[str, Array]  # the objective's linear terms, as fields (period, node or 1), by name
    rule: CellRule | None = None  # for a distributed control
    wells: Wells | None = None


def build_control(
    config: Config, grid: TimeGrid, spaces: Spaces, selector: Selector, wells: Wells | None
) -> ControlData:
    control, price = config.control, config.objective.price if config.objective else None
    assert control is not None
    if wells:
        periods = _periods(control, grid, config.place("control", "periods"))
        data = _well_field(control, price, wells, periods, spaces.domain)
    else:
        data = _distributed(control, price, grid, spaces, selector)
    if config.objective and config.objective.worth is not None:
        data.prices["yield"] = np.full((len(data.periods), 1), -config.objective.worth)
    if control.total is None:
        return data
    total = data.periods.means(time_series(control.total, grid.times))
    exhausted = _require_reachable(total, data.layout, data.periods, control.total.place)
    return replace(data, layout=replace(data.layout, total=total, exhausted=exhausted))


def _periods(control: Control, grid: TimeGrid, place: Place) -> Periods:
    try:
        if isinstance(control.periods, int):
            return grid.equal_windows(grid.end / control.periods)
        if isinstance(control.periods, str):
            return grid.calendar_windows(MONTHS_IN[control.periods])
        return grid.periods(control.periods)
    except ValueError as error:
        raise bad_input(place, f"periods must end on steps, but {error}") from None


def _distributed(
    control: Control, price: Formula | None, grid: TimeGrid, spaces: Spaces, selector: Selector
) -> ControlData:
    domain, fluid = spaces.domain, spaces.fluid
    rule = CellRule(domain, selector.cells(control.where), spaces.quadrature_degree)

    def on_steps(formula: Formula | None, default: float) -> Array | Bound:
        if formula and formula.varies_in_space:
            data = sample(formula, rule, grid.times, averaged=True)
            data.require_finite()
            return data.mean
        series = time_series(formula, grid.times) if formula else np.full(grid.steps, default)
        return series[:, None, None]

    lower, upper = on_steps(control.m_a, -np.inf), on_steps(control.m_b, np.inf)
    varying = callable(lower) or callable(upper)
    points = np.concatenate([rule.coordinates, rule.corners], axis=1) if varying else np.zeros((1, 1, domain.dimension))
    _require_ordered(control.m_a, control.m_b, points.reshape(-1, domain.dimension), grid, domain.comm, "")
    prices = on_steps(price, 0.0)
    layout = ControlLayout(
        cell_nodes=fluid.cell_nodes[rule.cells],
        basis=rule.tabulate(fluid.element)[0],
        weights=rule.weights,
        halo=fluid.halo,
        sizes=grid.sizes,
        lower=lower,
        upper=upper,
        linear=fluid.element.degree == 1 and not varying and not callable(prices),
        price=prices if callable(prices) else None,
    )
    return ControlData(layout, grid.periods(), {"price": prices[:, 0]} if price and not callable(prices) else {}, rule)


def _well_field(control: Control, price: Formula | None, wells: Wells, periods: Periods, domain: Domain) -> ControlData:
    grid, specs, count, mistakes = periods.grid, control.wells or {}, len(wells.names), Mistakes()
    lower = np.full((grid.steps, count), -np.inf)
    upper = np.full((grid.steps, count), np.inf)
    prices = np.zeros((grid.steps, count))
    for index, (name, spec) in enumerate(specs.items()):
        well, whose = wells.by_name[name], f" for the well {quoted(name)}"
        m_a, m_b = spec.m_a or control.m_a, spec.m_b or control.m_b
        with mistakes.collecting():
            for series, formula in ((lower, m_a), (upper, m_b), (prices, spec.price or price)):
                if formula:
                    series[:, index] = well.step_means(formula, grid.times, domain)
            _require_ordered(m_a, m_b, well.points, grid, domain.comm, whose)
            if m_a:
                _require_constant_rate(lower[:, index], upper[:, index], periods, m_a.place, whose)
    mistakes.raise_any()
    layout = ControlLayout(
        cell_nodes=np.arange(count)[:, None],
        basis=np.ones((1, 1)),
        weights=np.ones((count, 1)),
        halo=Halo(count),
        sizes=periods.sizes,
        lower=periods.reduced(np.maximum, lower)[..., None],
        upper=periods.reduced(np.minimum, upper)[..., None],
    )
    priced = price or any(spec.price for spec in specs.values())
    return ControlData(layout, periods, {"price": periods.means(prices)} if priced else {}, wells=wells)


def _require_constant_rate(lower: Array, upper: Array, periods: Periods, place: Place, whose: str) -> None:
    low, high = periods.reduced(np.maximum, lower), periods.reduced(np.minimum, upper)
    if not periods.are_steps and len(crossed := np.flatnonzero(_excess(low, high))):
        first = crossed[0]
        reach = f"m_a rises to {low[first]:g} and m_b falls to {high[first]:g}"
        raise bad_input(place, f"no constant rate fits the bounds{whose} in {periods.describe(first)}: {reach}")


def _require_ordered(
    m_a: Formula | None, m_b: Formula | None, points: Array, grid: TimeGrid, comm: Comm, whose: str
) -> None:
    if m_a is None or m_b is None:
        return
    in_space = m_a.varies_in_space or m_b.varies_in_space
    in_time = "t" in m_a.tree.variables | m_b.tree.variables
    points = points if in_space else np.zeros((1, points.shape[1]))
    schedule = step_means(grid.times, m_a.tree, m_b.tree)
    lower, upper = (Sampled(formula, points, schedule, comm) for formula in (m_a, m_b))
    steps: Iterable[int] = range(len(schedule) if in_time else 1)
    if not in_space:  # a schedule may have a million samples, so only the first bad step is gone through
        low, high = (np.ravel(bound.shapes) @ bound.factors for bound in (lower, upper))
        steps = np.searchsorted(schedule.starts, np.flatnonzero(_excess(low, high))[:1], side="right") - 1
    for step in steps:
        worst = (0.0, 0.0, 0.0, 0.0, "")
        for (at, low), (_, high) in zip(lower.samples(step), upper.samples(step), strict=True):
            excess = _excess(low, high)
            if excess.max(initial=0) > worst[0]:
                point = int(excess.argmax())
                worst = (excess[point], low[point], high[point], schedule.times[at], describe_point(points[point]))
        amount, low_value, high_value, time, where = max(from_all(comm, worst))
        if amount:
            when = f"at t = {time:g}, in {grid.describe(step)}" if in_time else "at all times, from t = 0"
            cause = f"m_a exceeds m_b{whose} by {amount:g} ({low_value:g} > {high_value:g}) {when}"
            raise bad_input(m_a.place, cause + f", at {where}" * in_space)


def _excess(low: Array, high: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.where(low - high > _ROUND_OFF * np.maximum(np.abs(low), np.abs(high)), low - high, 0)


def _require_reachable(total: Array, layout: ControlLayout, periods: Periods, place: Place) -> Array:
    """Returns −1 and 1 for the steps whose total is at the lower and the upper end of its range."""
    sums = np.empty((layout.steps, 2, 2))
    with np.errstate(over="ignore"):
        for step in range(layout.steps):
            rates = [bound[0] * layout.weights for bound in layout.bounds(range(step, step + 1))]
            sums[step] = [[rate.sum(), np.abs(rate).sum()] for rate in rates]
    (least, lower_size), (most, upper_size) = add_up(layout.comm, sums).transpose(1, 2, 0)
    # Each end has its own round-off, so that a huge bound at one end forgives nothing at the other.
    lower_slack, upper_slack = (
        _ROUND_OFF * np.maximum(np.abs(total).max(), np.where(np.isfinite(size), size, 0))
        for size in (lower_size, upper_size)
    )
    excess = np.maximum(least - total, total - most)
    if len(steps := np.flatnonzero((least - total > lower_slack) | (total - most > upper_slack))):
        first, worst = steps[0], steps[excess[steps].argmax()]
        cause = (
            f"the total is out of reach in {periods.describe(first)}: it is {total[first]:g}, but the bounds "
            f"allow {least[first]:g} to {most[first]:g}, which misses it by {excess[first]:g}"
        )
        noun = "steps" if periods.are_steps else "periods"
        more = f"; {len(steps)} {noun} are out of reach, and {periods.describe(worst)} most, by {excess[worst]:g}"
        raise bad_input(place, cause + more * (len(steps) > 1))
    at_an_end = (total - least <= lower_slack) | (most - total <= upper_slack)
    return np.where(at_an_end, np.where(total - least < most - total, -1, 1), 0)
