"""A control problem as a simulation: its wells idle, or pumping at rates that are given."""

from collections.abc import Mapping

from .formulas.expression import NOTHING, Formula
from .root import Config
from .sections.limits import OF_RATES
from .sections.wells import GivenWell, Well


def without_control(config: Config, rates: Mapping[str, Formula | None] | None = None) -> Config:
    """The controlled wells become given ones, with these rates. Without rates, only those that matter stay, idle."""
    if config.control is None:
        return config.model_copy(update={"objective": None})
    limits = {
        name: limit.model_copy(update={"wells": config.wells_named(limit)}) if limit.of in OF_RATES else limit
        for name, limit in config.limits.items()
    }
    if rates is None:
        named = {name for limit in limits.values() for name in limit.wells or ()}
        rates = {name: NOTHING for name in config.controlled_wells if name in named}
    replayed = {name: _given(config.controlled_wells[name], rate) for name, rate in rates.items()}
    config = config.changed("loads", wells={**replayed, **config.loads.wells})
    return config.model_copy(update={"control": None, "objective": None, "limits": limits})


def _given(well: Well, rate: Formula | None) -> GivenWell:
    return GivenWell.model_construct(**{key: getattr(well, key) for key in Well.model_fields}, rate=rate)


def given_rates(config: Config) -> dict[str, Formula]:
    """For each of loads.wells."""
    return {name: well.rate for name, well in config.loads.wells.items() if well.rate}
