"""A control problem as a simulation: its wells idle, or pumping at rates that are given."""

from collections.abc import Mapping
from pathlib import Path

from ..arrays import Array
from ..errors import bad_input, quoted
from .files.plans import plan_file
from .files.tables import Table
from .formulas.expression import NOTHING, Formula
from .formulas.schedule import gauss_means
from .given_rates import read_rates
from .root import Config
from .sections.limits import OF_RATES
from .sections.wells import GivenWell, Well


def without_control(config: Config, rates: Mapping[str, Table] | None = None) -> Config:
    """The controlled wells become given ones, with these rates. Without rates they stay, idle, if they matter."""
    if config.control is None:
        return config.model_copy(update={"objective": None})
    limits = {
        name: limit.model_copy(update={"wells": config.wells_named(limit)}) if limit.of in OF_RATES else limit
        for name, limit in config.limits.items()
    }
    named = any(name in config.controlled_wells for limit in limits.values() for name in limit.wells or ())
    # An idle bore still joins the layers, and the cells of layers are graded towards every well.
    shaping = config.mesh.layers or any(well.screen for well in config.controlled_wells.values())
    kept = config.controlled_wells if rates or named or shaping else {}
    replayed = {name: _given(well, None if rates else NOTHING) for name, well in kept.items()}
    config = config.changed("loads", wells={**replayed, **config.loads.wells})
    set_aside = config.control_problem
    config = config.model_copy(update={"control": None, "objective": None, "limits": limits})
    config._set_aside = set_aside
    config._planned = {**config._planned, **(rates or {})}
    return config


def _given(well: Well, rate: Formula | None) -> GivenWell:
    return GivenWell.model_construct(**{key: getattr(well, key) for key in Well.model_fields}, rate=rate)


def idle_note(config: Config) -> str:
    names = list(map(quoted, config.controlled_wells))
    wells = f"the controlled well {names[0]} is" if len(names) == 1 else f"all {len(names)} controlled wells are"
    advice = "to replay the rates that `run` found, give its wells.csv with --plan"
    return f"{config.place('control', 'wells')}: {wells} idle in this simulation; {advice}"


def replaying(config: Config, plan: Path) -> Config:
    """The simulation in which a file gives the controlled wells their rates."""
    if config.control is None:
        cause = "--plan gives the rates of control.wells, and there is no control; for loads.wells, set loads.plan"
        raise bad_input(config.place("control"), cause)
    if not config.controlled_wells:
        raise bad_input(config.place("control"), "--plan gives the rates of wells, and this control is distributed")
    path = plan_file(plan)
    given = read_rates(config, config.controlled_wells, [path])
    config = without_control(config, given.rates).changed("loads", plan=(*(config.loads.plan or ()), path))
    config._file_notes = (*config._file_notes, *given.notes)
    return config


def with_planned_rates(config: Config) -> Config:
    """Reads loads.rates and loads.plan into a config that has just been validated."""
    loads = config.loads
    config._file_notes = tuple(config._document.notes)
    if loads.plan or loads.rates:
        wells = [name for name, well in loads.wells.items() if well.rate is None]
        if not wells:
            cause = "this gives the rates of the loads.wells that have no rate, and there are none"
            place = config.place("loads", "plan" if loads.plan else "rates")
            raise bad_input(place, f"{cause}; for control.wells, use simulate --plan")
        given = read_rates(config, wells, loads.plan or (), loads.rates)
        config._planned, config._file_notes = given.rates, (*config._file_notes, *given.notes)
    return config


def planned_means(config: Config, well: str) -> Array:
    """On each step. They add up to the plan's volume, wherever its rates change."""
    rates = config._planned[well]
    schedule = gauss_means(config.time.grid.times, rates.times)
    return schedule.means(rates(schedule.times))
