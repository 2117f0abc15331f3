"""Mistakes that no section of a config shows by itself."""

from collections.abc import Iterator

from ..errors import Mistake, quoted, unknown
from . import input_limits
from .root import Config
from .sections.limits import OF_RATES, Measure


def conflicts(config: Config) -> Iterator[Mistake]:
    for name, region in config.regions.items():
        if region.where is None and config.mesh.file is None and name not in (config.mesh.layers or ()):
            yield Mistake(config.place("regions", name), "where is missing; only a mesh file's groups need none")
    if len(config.wells) > input_limits.WELLS:
        cause = f"there are {len(config.wells):,} wells, past the limit of {input_limits.WELLS:,}"
        yield Mistake(config.place("control" if config.controlled_wells else "loads", "wells"), cause)
    yield from _of_the_control(config)
    yield from _of_given_wells(config)
    for name, limit in config.limits.items():
        yield from _of_named_wells(config, limit, "limits", name)
    yield from _of_the_fit(config)
    if config.exact is not None:
        yield from _with_exact(config)


def _of_the_control(config: Config) -> Iterator[Mistake]:
    control, objective = config.control, config.objective
    if control and not control.wells and not control.gamma:
        cause = "must be greater than 0" if "gamma" in control.model_fields_set else "this key is missing"
        yield Mistake(config.place("control", "gamma"), f"{cause}; only wells can do without it")
    priced = any(well.price for well in config.controlled_wells.values())
    if objective and not (objective.tracks or objective.worth or objective.price or priced):
        cause = "give a yield or a price, or else at least one weight, of displacement or pressure, must be above 0"
        yield Mistake(config.place("objective"), cause)
    if config.solver.method == "fixed-point" and control and (config.limits or not control.gamma):
        lack = "cannot keep to limits" if config.limits else "needs gamma above 0"
        yield Mistake(config.place("solver", "method"), f"fixed-point {lack}; use auto")


def _of_the_fit(config: Config) -> Iterator[Mistake]:
    for name in config.fit.parameters if config.fit else ():
        if name not in config.parameters:
            cause = unknown("parameter", name, config.parameters) if config.parameters else "unknown parameter"
            yield Mistake(config.place("fit", "parameters", name), f"{cause}; its first guess goes under `parameters`")
    for name, observation in config.observations.items():
        yield from _of_named_wells(config, observation, "fit", "observations", name)


def _of_given_wells(config: Config) -> Iterator[Mistake]:
    for name, well in config.loads.wells.items():
        if name in config.controlled_wells:
            yield Mistake(config.place("loads", "wells", name), "control.wells has a well of this name too")
        if well.rate is None and not (config.loads.plan or config.loads.rates):
            yield Mistake(config.place("loads", "wells", name), "rate is missing")


def _of_named_wells(config: Config, measure: Measure, *path: str) -> Iterator[Mistake]:
    known, place = [*config.controlled_wells, *config.loads.wells], config.place(*path, "wells")
    names = config.wells_named(measure)
    for name in names:
        if name not in known:
            yield Mistake(
                place, unknown("well", name, known) if known else f"unknown well {quoted(name)}; there are none"
            )
    if len(set(names)) < len(names):
        yield Mistake(place, "a well is named twice")
    # A simulation stores a limit on its idle distributed control as one on no wells.
    if measure.wells == () and (config.control or measure.of not in OF_RATES):
        yield Mistake(place, "must not be empty")
    if measure.of in OF_RATES and not known and measure.wells != () and not names and config.control is None:
        yield Mistake(config.place(*path, "of"), f"there is no control and no well whose {measure.of} to take")
    boreless = [quoted(name) for name in names if name in known and not config.wells[name].screen]
    if measure.of not in OF_RATES and measure.wells and (boreless or not names):
        lack = f"{boreless[0]} has no screen" if boreless else "no well has a screen"
        yield Mistake(place, f"{measure.of} is taken in a well's bore, and {lack}; give it one, or use `at`")


def _with_exact(config: Config) -> Iterator[Mistake]:
    def mistake(key: str, cause: str) -> Mistake:
        return Mistake(config.place(*key.split(".")), cause)

    derived = "`exact` derives this; remove one or the other"
    for section, vector, scalar in (("loads", "body_force", "sink"), ("initial", "displacement", "pressure")):
        if not all(entry.is_zero for entry in getattr(getattr(config, section), vector) or ()):
            yield mistake(f"{section}.{vector}", derived)
        if not getattr(getattr(config, section), scalar).is_zero:
            yield mistake(f"{section}.{scalar}", derived)
    for name in ("displacement", "pressure") if config.objective else ():
        term = getattr(config.objective, name)
        partial = term and (term.boundary or (term.where and [item.text.lower() for item in term.where] != ["all"]))
        if term is None or term.weight == 0 or partial:
            yield mistake(f"objective.{name}", "with `exact`, both weights must be positive on the whole domain")
        elif term.target is not None:
            yield mistake(f"objective.{name}.target", derived)
    for name in ("wells", "total") if config.control else ():
        if getattr(config.control, name) is not None:
            yield mistake(f"control.{name}", "`exact` needs a distributed control without a total")
    further: dict[str, object] = {"loads.wells": config.loads.wells, "limits": config.control and config.limits}
    further["boundary.fluid"] = any(entry.specific_yield for entry in config.boundary.fluid)
    if config.objective:
        further |= {"objective.yield": config.objective.worth, "objective.price": config.objective.price}
    for key in (key for key, value in further.items() if value):
        yield mistake(key, "`exact` derives the paper's system, which has no room for this")
