"""Builds the control's layout from the config, and refuses bounds and totals that cannot be met."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...config.formulas.expression import Formula
from ...config.formulas.sampling import Sampled, describe_point
from ...config.formulas.schedule import instants, step_means
from ...config.root import Config
from ...config.sections.control import Control
from ...errors import Mistakes, Place, bad_input, quoted
from ...halo import Halo
from ...parallel import Comm, add_up, from_all
from ..integration.integrals import mean_schedule, sample
from ..integration.points import CellRule
from ..integration.spaces import Spaces
from ..mesh.domain import Domain
from .control_layout import Bound, ControlLayout, Wells
from .selection import Selector
from .wells import Spread, place_wells

_ROUND_OFF = 1e-12


@dataclass(frozen=True, eq=False)
class ControlData:
    layout: ControlLayout
    rule: CellRule | None = None  # for a distributed control
    wells: Wells | None = None


def build_control(config: Config, spaces: Spaces, selector: Selector) -> ControlData:
    control = config.control
    assert control is not None
    data = (_well_field if control.wells else _distributed)(config, control, spaces, selector)
    if control.total is None:
        return data
    total = _time_series(control.total, config.time.nodes(), spaces.domain.dimension)
    exhausted = _require_reachable(total, data.layout, config.time.nodes(), control.total.place)
    return replace(data, layout=replace(data.layout, total=total, exhausted=exhausted))


def _time_series(formula: Formula, times: Array, dimension: int) -> Array:
    """The means over each step of a formula in t alone."""
    origin = np.zeros((1, dimension))
    Sampled(formula, origin, instants(times))
    data = Sampled(formula, origin, step_means(times, formula.tree))
    return data.mean_factors.T @ np.ravel(data.shapes)


def _distributed(config: Config, control: Control, spaces: Spaces, selector: Selector) -> ControlData:
    domain, times, fluid = spaces.domain, config.time.nodes(), spaces.fluid
    rule = CellRule(domain, selector.cells(control.where), spaces.quadrature_degree)

    def bound(formula: Formula | None, default: float) -> Array | Bound:
        if formula and formula.varies_in_space:
            data = sample(formula, rule, times, averaged=True)
            data.require_finite()
            return data.mean
        series = _time_series(formula, times, domain.dimension) if formula else np.full(len(times) - 1, default)
        return series[:, None, None]

    lower, upper = bound(control.m_a, -np.inf), bound(control.m_b, np.inf)
    varying = callable(lower) or callable(upper)
    points = np.concatenate([rule.coordinates, rule.corners], axis=1) if varying else np.zeros((1, 1, domain.dimension))
    _require_ordered(control.m_a, control.m_b, points.reshape(-1, domain.dimension), times, domain.comm, "")
    basis, linear = rule.tabulate(fluid.element)[0], fluid.element.degree == 1 and not varying
    nodes, time = fluid.cell_nodes[rule.cells], config.time
    return ControlData(
        ControlLayout(nodes, basis, rule.weights, fluid.halo, time.steps, time.step, lower, upper, None, linear), rule
    )


def _well_field(config: Config, control: Control, spaces: Spaces, selector: Selector) -> ControlData:
    wells, spreads = place_wells(config, spaces, selector)
    times, count, mistakes, comm = config.time.nodes(), len(wells.names), Mistakes(), spaces.domain.comm
    lower, upper = np.full((len(times) - 1, count, 1), -np.inf), np.full((len(times) - 1, count, 1), np.inf)
    for index, ((name, well), spread) in enumerate(zip((control.wells or {}).items(), spreads, strict=True)):
        with mistakes.collecting():
            m_a, m_b = well.m_a or control.m_a, well.m_b or control.m_b
            for bounds, formula in ((lower, m_a), (upper, m_b)):
                if formula:
                    bounds[:, index, 0] = _well_bound(formula, spread, times, spaces.domain)
            _require_ordered(m_a, m_b, spread[0], times, comm, f" for the well {quoted(name)}")
    mistakes.raise_any()
    nodes, time = np.arange(count)[:, None], config.time
    layout = ControlLayout(
        nodes, np.ones((1, 1)), np.ones((count, 1)), Halo(count), time.steps, time.step, lower, upper
    )
    return ControlData(layout, wells=wells)


def _well_bound(formula: Formula, spread: Spread, times: Array, domain: Domain) -> Array:
    """A bound that varies in space counts with its mean over the well."""
    points, shares = spread
    if not formula.varies_in_space:
        return _time_series(formula, times, points.shape[1])
    data = Sampled(formula, points, mean_schedule(formula, domain, times), domain.comm)
    return add_up(domain.comm, np.array([shares @ data.mean(step) for step in range(len(times) - 1)]))


def _require_ordered(
    m_a: Formula | None, m_b: Formula | None, points: Array, times: Array, comm: Comm, whose: str
) -> None:
    if m_a is None or m_b is None:
        return
    in_space = m_a.varies_in_space or m_b.varies_in_space
    in_time = "t" in m_a.tree.variables | m_b.tree.variables
    points = points if in_space else np.zeros((1, points.shape[1]))
    schedule = step_means(times, m_a.tree, m_b.tree)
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
            when = f"at t = {time:g}, in {_describe_step(times, step)}" if in_time else "at all times, from t = 0"
            cause = f"m_a exceeds m_b{whose} by {amount:g} ({low_value:g} > {high_value:g}) {when}"
            raise bad_input(m_a.place, cause + f", at {where}" * in_space)


def _excess(low: Array, high: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.where(low - high > _ROUND_OFF * np.maximum(np.abs(low), np.abs(high)), low - high, 0)


def _describe_step(times: Array, step: int) -> str:
    return f"step {step + 1} (t = {times[step]:.10g} to {times[step + 1]:.10g})"


def _require_reachable(total: Array, layout: ControlLayout, times: Array, place: Place) -> Array:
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
            f"the total is out of reach in {_describe_step(times, first)}: it is {total[first]:g}, but the bounds "
            f"allow {least[first]:g} to {most[first]:g}, which misses it by {excess[first]:g}"
        )
        more = f"; {len(steps)} steps are out of reach, and {_describe_step(times, worst)} most, by {excess[worst]:g}"
        raise bad_input(place, cause + more * (len(steps) > 1))
    at_an_end = (total - least <= lower_slack) | (most - total <= upper_slack)
    return np.where(at_an_end, np.where(total - least < most - total, -1, 1), 0)
