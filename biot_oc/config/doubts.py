"""Notes on formulas and tables that are valid, but unlikely to do what was meant."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..errors import quoted
from .formulas.expression import Formula, Node, evaluate, substitute
from .formulas.moving import followed_places, moving_functions
from .formulas.sampling import coordinates
from .formulas.schedule import step_ends, step_means, time_parts
from .root import Config
from .sections.fields import found_in
from .sections.material import WATER_COMPRESSIBILITY, WATER_WEIGHT

_BY_WEIGHT = ("conductivity", "specific_storage", "specific_yield", "resistance", "drawdown", "screen")
_TINY_SHARE = 0.01  # of a table's rows in its argument's range, or the other way round: a slip of units
_MISSED_SWING = 0.25  # of a formula's whole range


def formula_notes(config: Config, trial_points: Array) -> Iterator[str]:
    yield from config._file_notes
    times, names = config.time.grid.times, {table: name for name, table in config.table_rows().items()}
    for formula in found_in(Formula, config):
        for node in dict.fromkeys(node for node in formula.tree.walk() if node.operation == "table"):
            if doubt := _table_doubt(node, times, trial_points):
                yield f"{formula.place}: the table {quoted(names[node.value])} {doubt}"
    if config.units is None:
        yield from _water_notes(config)
    for (name, _), note in config._context.doubts.items():
        if config._context.scope.differs_from_its_unit(name):
            yield note
    for name, limit in config.limits.items():
        if limit.of == "drawdown" and not (limit.per or config.initial.pressure.is_zero):
            cause = "drawdown counts from p = 0, not from initial.pressure; to count from that, limit p instead"
            yield f"{config.place('limits', name)}: {cause}"
    if config.scenarios and not config.limits:
        yield f"{config.place('scenarios')}: scenarios act only through limits, and there are none"
    solid, fluid = config.boundary.solid, config.boundary.fluid
    at_ends = list(found_in(Formula, [solid, [entry.pressure for entry in fluid], config.loads.body_force]))
    for formula in at_ends:
        if doubt := _sampling_doubt(formula.tree, config.time.grid.instants, trial_points):
            yield f"{formula.place}: {quoted(formula.text)} {doubt}"
    averaged = [[(entry.flux, entry.leakage) for entry in fluid], config.loads.sink, config.loads.wells]
    averaged += [config.control, config.objective]
    for formula in found_in(Formula, averaged):
        if step_means(times, formula.tree, trial_points=trial_points).rough:
            yield (
                f"{formula.place}: {quoted(formula.text)} varies too fast to be averaged over a step, so its means "
                "are only estimates; give its mean yourself, or take more steps"
            )


def _water_notes(config: Config) -> Iterator[str]:
    """Water's properties are known only in some units."""
    materials = [config.material, *(layer.material for layer in (config.mesh.layers or {}).values())]
    materials += [region.material for region in config.regions.values()]
    sections = filter(None, [*materials, *config.boundary.fluid, *(entry.leakage for entry in config.boundary.fluid)])
    used = {key for section in sections for key, value in section if value}
    used |= {limit.of for limit in config.limits.values()}
    used |= {"screen" for well in config.wells.values() if well.screen}
    for key, value, users in (
        ("weight", f"{WATER_WEIGHT:g} N/m³", _BY_WEIGHT),
        ("compressibility", f"{WATER_COMPRESSIBILITY:g} / Pa", ("porosity",)),
    ):
        if getattr(config.water, key) is None and (using := [name for name in users if name in used]):
            assumed = f"{using[0]} takes water's {key} as {value}, which is right only in metres and pascals"
            yield f"{config.place('water')}: {assumed}; give `units`, or water.{key}"


def _table_doubt(node: Node, times: Array, points: Array) -> str:
    rows, argument = node.value.times, node.args[0]
    samples = np.append(times[[0, -1]], step_means(times, argument).times)
    if argument.variables != {"t"}:
        samples = samples[:: 1 + len(samples) // len(points)]
    values = np.ravel(evaluate(argument, {**coordinates(points[:, None]), "t": samples}))
    values = values[np.isfinite(values)]
    if len(rows) < 2 or not len(values):
        return ""
    least, most = values.min(), values.max()
    ranges = f"its rows run from {rows[0]:g} to {rows[-1]:g}, and its argument from {least:g} to {most:g}"
    advice = "check the units and the origin of both"
    if most <= rows[0] or least >= rows[-1]:
        return f"keeps its {'first' if most <= rows[0] else 'last'} value, as no row is reached: {ranges}; {advice}"
    if argument.variables != {"t"}:
        return ""
    if least <= rows[0] and most - rows[0] < _TINY_SHARE * (rows[1] - rows[0]):
        return f"hardly leaves its first value, as no later row is reached: {ranges}; {advice}"
    in_one_step = np.ptp(rows) * (len(times) - 1) < most - least
    if len(rows) > 2 and in_one_step and np.ptp(rows) < _TINY_SHARE * (most - least):
        return f"passes all its rows within one step, and then keeps its last value: {ranges}; {advice}"
    return ""


def _histories(tree: Node, points: Array) -> Iterator[Node]:
    """Formulas in t alone: the tree's own parts and, if it moves through space, the whole at some places."""
    yield from time_parts(tree)
    if moving_functions(tree):
        yield from dict.fromkeys(substitute(tree, place) for place in followed_places(points))


def _sampling_doubt(tree: Node, times: Array, points: Array) -> str:
    """Forces and fixed values are taken at the ends of steps, which miss whatever comes and goes between them."""
    for part in _histories(tree, points):
        schedule = step_means(times, part)
        inside, ends = (evaluate(part, {"t": each.times}) for each in (schedule, step_ends(times, part)))
        if not np.isfinite(inside).all() or not np.isfinite(ends).all():
            continue
        above = np.maximum.reduceat(inside, schedule.starts[:-1]) - np.maximum(ends[:-1], ends[1:])
        below = np.minimum(ends[:-1], ends[1:]) - np.minimum.reduceat(inside, schedule.starts[:-1])
        missed = np.maximum(above, below) > _MISSED_SWING * np.ptp(np.append(inside, ends))
        if missed.any():
            step = missed.argmax()
            return (
                f"varies too fast for the steps: it is taken only at their ends, which miss what it does between "
                f"t = {times[step]:g} and {times[step + 1]:g}; take more steps"
            )
    return ""
