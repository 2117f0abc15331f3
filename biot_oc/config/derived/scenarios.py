"""A config for each scenario: the same mesh, steps and control, on other ground."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from ...errors import InputError, Mistake, Mistakes, Place, bad_input, quoted, unknown
from .. import input_limits
from ..files.document import folded
from ..files.scenario_tables import scenarios_in
from ..files.sheets import read_sheet
from ..parameter_files import fit_behind, other_units
from ..replay import without_control
from ..root import Config
from ..sections.objective import Objective
from ..sections.sources import Source
from .parameters import keys_using, layout_keys_using, with_parameters

# Keys that say what a plan may be, or when a limit holds. One plan cannot answer to several of these.
_OF_THE_PLAN = ("m_a", "m_b", "total", "periods", "per", "during")


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    place: Place
    config: Config

    @contextmanager
    def blamed(self) -> Iterator[None]:
        with _blamed(self.name, self.place):
            yield


@contextmanager
def _blamed(name: str, place: Place) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            *(Mistake(place, f"in the scenario {quoted(name)}: {each}") for each in error.mistakes)
        ) from None


def scenarios_of(config: Config) -> list[Scenario]:
    written, place = _written(config), config.place("scenarios")
    if len(written) > input_limits.SCENARIOS:
        raise bad_input(place, f"there are {len(written):,} scenarios, past the limit of {input_limits.SCENARIOS:,}")
    if written and config.limits and config.control and not config.control.wells:
        raise bad_input(place, "scenarios need a control by wells, and this one is distributed")
    mistakes, scenarios = Mistakes(), []
    for name, (values, own_place) in written.items():
        with mistakes.collecting():
            if strangers := [key for key in values if key not in config.parameters]:
                raise bad_input(own_place, unknown("parameter", strangers[0], config.parameters))
            with _blamed(name, own_place):
                other = with_parameters(config, values, "")
            _require_same_layout(config, other, own_place)
            scenarios.append(Scenario(name, own_place, _treated_like(config, other)))
    mistakes.raise_any()
    return scenarios


def unfitted_notes(config: Config, scenarios: list[Scenario]) -> Iterator[str]:
    """A first guess that has stayed as the config's own case sets the objective, and what caution seems to cost."""
    if not (isinstance(config.scenarios, Source) and fit_behind(config.scenarios.file)):
        return
    for name, own in config.parameters.items():
        draws = [scenario.config.parameters[name] for scenario in scenarios]
        low, high = min(draws), max(draws)
        if low < high and max(low - own, own - high) > high - low:
            found = f"{name} is {own:.4g}, far from the fit's {low:.4g} to {high:.4g}"
            yield f"{config.place('parameters', name)}: {found}; give the fit's parameters.yaml with --parameters"


def _written(config: Config) -> Mapping[str, tuple[Mapping[str, float | str], Place]]:
    if isinstance(source := config.scenarios, Source):
        if fit := fit_behind(source.file):
            for _, cause in other_units(fit, config._document):
                advice = "give each column its unit, as in `K (m/day)`, in a copy under another name"
                raise bad_input(Place(str(source.file)), f"{cause}; {advice}")
        context = config._context
        parameters = {name: context.scope.dimensions.get(name) for name in config.parameters}
        return scenarios_in(read_sheet(source.file, source.sheet), parameters, context.conventions)
    return {name: (values, config.place("scenarios", name)) for name, values in (source or {}).items()}


def _require_same_layout(config: Config, other: Config, place: Place) -> None:
    if keys := layout_keys_using(config, other):
        raise bad_input(place, f"this changes {keys[0]}, but all scenarios share the mesh's layout and the steps")
    if keys := [
        key for key in keys_using(config, other, "control", "limits") if folded(key.split(".")[-1]) in _OF_THE_PLAN
    ]:
        raise bad_input(place, f"this changes {keys[0]}, but all scenarios share one plan and its times")


def _treated_like(config: Config, other: Config) -> Config:
    """The config may have been made a simulation, or finer, since it was loaded. The objective is its alone."""
    if config.control is None:
        rates = {name: table for name, table in config._planned.items() if name in other.controlled_wells}
        other = without_control(other, rates or None)
    objective = Objective() if config.control else None
    return other.model_copy(
        update={"time": config.time, "solver": config.solver, "objective": objective, "scenarios": None}
    )
