"""What a fit's figures do not say by themselves."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..config.series import Series
from ..errors import quoted
from ..output.wording import counted
from ..solver.fitting.descent import Linearised
from ..solver.fitting.search import POOR, Search
from ..solver.fitting.uncertainty import Uncertainty
from ..solver.fitting.weights import root_mean_square

_ALIKE = 0.98  # a correlation of two parameters
_LOOSE = 10  # a factor, by which a parameter may be off
_RUNS_IN_TIME, _SIGNIFICANT = 0.5, 2.5  # a correlation of successive residuals, and its least multiple of chance
_MATCHED = 1e-4  # residuals, as a share of the readings, that are only the solver's
_WILD = 10  # a reading, as a multiple of the usual one and of the model's largest
_FAR_OFF = 3  # residuals, as a multiple of their given error


def fit_notes(search: Search, fitted: Linearised, uncertainty: Uncertainty) -> Iterator[str]:
    yield from _on_parameters(search, fitted, uncertainty)
    if not uncertainty.freedom:
        source = "the given errors alone set the uncertainty" if search.weights.all_given else "give each an `error`"
        yield f"there are only as many readings as parameters, so nothing shows their scatter; {source}"
    for index, series in enumerate(search.series):
        modelled = fitted.trial.modelled[search.weights.series_of == index]
        for note in _on_series(series, modelled, search.trials.between[index].unresolved):
            yield f"series {quoted(series.name)}: {note}"
    if search.failures:
        failed = f"{search.failures} of {search.count} trials could not be solved, and were passed over"
        yield f"{failed}. The last: {search.trials.last_failure}"


def _on_parameters(search: Search, fitted: Linearised, uncertainty: Uncertainty) -> Iterator[str]:
    scales, names = search.scales, np.array(search.scales.names)
    advice = "fix one of them, or add readings of another kind, place or time"
    for name in names[~fitted.felt]:
        yield f"the readings do not depend on {name}, so its value is arbitrary; fix it, or add other readings"
    if len(tangled := names[uncertainty.tangled & fitted.felt]):
        yield f"the readings cannot tell {' and '.join(tangled)} apart: other values fit as well; {advice}"
    for first, second in np.argwhere(np.triu(np.abs(uncertainty.correlation) > _ALIKE, 1)):
        pair, correlation = f"{names[first]} and {names[second]}", uncertainty.correlation[first, second]
        yield f"the readings can hardly tell {pair} apart: their correlation is {correlation:.3f}; {advice}"
    half_ranges = (scales.upper - scales.lower) / 2
    too_wide = np.where(scales.logarithmic, np.minimum(np.log(_LOOSE), half_ranges), half_ranges)
    for name in names[uncertainty.half_widths > too_wide]:
        yield f"the readings hardly determine {name}, and its interval is only a rough guide"
    for name, side, least, greatest in zip(names, fitted.bounds_reached, scales.least, scales.greatest, strict=True):
        if side:
            end = f"lower end of its range, {least:g}" if side < 0 else f"upper end of its range, {greatest:g}"
            yield f"{name} ends on the {end}, so the intervals do not hold; widen the range, or check the model"


def _on_series(series: Series, modelled: Array, unresolved: int) -> Iterator[str]:
    residuals = series.values - modelled
    scatter, size, error = root_mean_square(residuals), root_mean_square(series.values), series.observation.error
    credible = _WILD * max(np.median(np.abs(series.values)), np.abs(modelled).max(), error or 0)
    if credible and (wild := np.abs(series.values) > credible).any():
        first = f"the first is {series.values[wild][0]:g}, at t = {series.times[wild][0]:g}"
        found = f"it has {counted(int(wild.sum()), 'reading')} far beyond the others and the model"
        yield f"{found}; {first}. If that is a logger's code for no data, leave the cell empty"
        return
    if error and scatter > _FAR_OFF * error:
        found = f"the residuals are {scatter / error:.3g} times its `error`"
        yield f"{found}; that is too small, or the model lacks something"
    if scatter > max(POOR * size, _FAR_OFF * (error or 0)):
        hint = "they have the opposite sign" if modelled @ series.values < 0 else "check their sign, unit and place"
        yield f"the model explains little of these readings; {hint}"
    elif scatter > _MATCHED * size:
        yield from _on_runs(residuals)
    if unresolved:
        where = "within the first step after the start or a jump in pumping, which the model does not resolve"
        yield f"it has {counted(unresolved, 'reading')} {where}; use shorter steps there, as with time.growth"


def _on_runs(residuals: Array) -> Iterator[str]:
    """The factor is that for the mean of a first-order autoregression, and no more than for a single reading."""
    correlation = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    if correlation > max(_RUNS_IN_TIME, _SIGNIFICANT / np.sqrt(len(residuals))):
        factor = np.sqrt(min((1 + correlation) / (1 - correlation), len(residuals)))
        found = f"the residuals are strongly correlated in time ({correlation:.2f} from one to the next)"
        yield f"{found}, so the model lacks something; the intervals and scenarios may be {factor:.1f} times too narrow"
