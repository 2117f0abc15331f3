"""The checks that a config's fitted parameters must pass. Other commands may leave the ranges."""

from ...errors import InputError, Mistakes, bad_input
from ..files.document import folded
from ..root import Config
from ..sections.fit import Fit
from .parameters import keys_using, layout_keys_using, with_parameters

NO_SCENARIOS = "scenarios="  # a fit has no use for them, and they may be in the file that it is to write
_NOT_IN_A_SIMULATION = ("parameters", "limits", "objective", "scenarios", "output", "solver", "convergence")
_NUDGE = 1e-6  # of the way to the range's further end


def require_fit(config: Config) -> Fit:
    if config.fit is None:
        raise bad_input(config.place("fit"), "`fit` needs this section, with `parameters` and `observations`")
    mistakes = Mistakes()
    for name, (low, high) in config.fit.parameters.items():
        guess, place = config.parameters[name], config.place("fit", "parameters", name)
        if not low <= guess <= high:
            cause = f"the first guess, {guess:g}, is outside the range in fit.parameters, {low:g} to {high:g}"
            mistakes.add(config.place("parameters", name), cause)
        elif cause := _why_not_fitted(config, name, guess + _NUDGE * max(high - guess, low - guess, key=abs)):
            mistakes.add(place, cause)
    mistakes.raise_any()
    return config.fit


def _why_not_fitted(config: Config, name: str, nearby: float) -> str:
    try:
        other = with_parameters(config, {name: nearby}, "fit")
    except InputError as error:
        first = error.mistakes[0]
        if first.place.file == "fit":
            return first.cause
        return f"a fit must be free to vary this parameter, but a small change is refused: {first}"
    sections = [folded(key) for key in config._document.root if folded(key) not in _NOT_IN_A_SIMULATION]
    keys = [key for key in keys_using(config, other, *sections) if not folded(key).startswith("fit.parameters.")]
    if not keys:
        return "no formula of the simulation uses this parameter, so the readings cannot tell its value"
    if layout := [*layout_keys_using(config, other), *(key for key in keys if _picks_cells(config, key))]:
        return f"this parameter changes the mesh or the steps, through {layout[0]}; a fit keeps them as they are"
    return ""


def _picks_cells(config: Config, key: str) -> bool:
    section, last = folded(key).partition(".")[0], folded(key).rpartition(".")[2]
    moves_a_well = section in ("loads", "control") and last in ("at", "screen")
    return last == "where" or (moves_a_well and bool(config.mesh.layers))
