"""A fit's summary and tables."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..config.files.units import NUMBER
from ..config.root import Config
from ..output.fit import StoredFit
from ..output.wording import Wording
from ..solver.fitting.descent import ACCEPTABLE, Linearised
from ..solver.fitting.search import Search
from ..solver.fitting.trials import Trial
from ..solver.fitting.uncertainty import Uncertainty
from ..solver.fitting.weights import root_mean_square
from .accuracy import add_errors, error_notes
from .fit_notes import fit_notes

_FORMAT_VERSION = 1


def finished_fit(search: Search, fitted: Linearised) -> StoredFit:
    uncertainty, failure = search.uncertainty(fitted), _failure(search, fitted)
    fit = unfinished_fit(search, fitted.trial, failure)
    _add_uncertainty(fit.summary, search, fitted, uncertainty)
    estimate = search.estimate()
    add_errors(fit.summary, estimate)
    fit.summary["notes"] += [
        *fit_notes(search, fitted, uncertainty),
        *(error_notes(search.config, estimate) if estimate else ()),
    ]
    return fit if failure or not uncertainty.is_known else replace(fit, scenarios=uncertainty.scenarios())


def unfinished_fit(search: Search, trial: Trial, failure: str | None) -> StoredFit:
    """The values and the residuals, without their uncertainty."""
    config, weights, scales = search.config, search.weights, search.scales
    wording, residuals = Wording.of_config(config, search.trials.domain.dimension), weights.observed - trial.modelled
    parameters = {
        name: {
            "value": value,
            **dict.fromkeys(("standard_error", "interval", "at_bound")),
            "unit": _unit_of(config, name),
            "first_guess": config.parameters[name],
            "range": [scales.least[index], scales.greatest[index]],
            "scale": "log" if scales.logarithmic[index] else "linear",
        }
        for index, (name, value) in enumerate(scales.named(trial.point).items())
    }
    series = {
        each.name: {
            "of": each.observation.of,
            "unit": wording.unit(each.observation.of),
            "readings": len(each.values),
            "gaps": each.gaps,
            "rmse": root_mean_square(residuals[weights.series_of == index]),
            "error": float(weights.errors[weights.series_of == index][0]),
            "error_given": each.observation.error is not None,
        }
        for index, each in enumerate(search.series)
    }
    alike = len({each.dimension for each in search.series}) == 1
    summary = {
        "format_version": _FORMAT_VERSION,
        "command": "fit",
        "converged": failure is None,
        "failure": failure,
        "parameters": parameters,
        "correlation": None,
        "rmse": root_mean_square(residuals if alike else residuals / weights.errors),
        "rmse_unit": wording.unit(search.series[0].observation.of) if alike else "errors",
        "readings": len(residuals),
        "series": series,
        "trials": search.count,
        "failed_trials": search.failures,
        "cells": search.trials.domain.cell_count,
        "discretisation": None,
        "units": asdict(config.units) if config.units else None,
        "start": config.calendar.start.isoformat() if config.calendar else None,
        "notes": list(dict.fromkeys(trial.notes)),
    }
    times = np.concatenate([each.times for each in search.series])
    readings = np.column_stack([times, weights.observed, trial.modelled])
    return StoredFit(summary, readings, np.column_stack([config.time.grid.times, trial.curves]))


def _unit_of(config: Config, name: str) -> str:
    """Known only if the parameter was written with one."""
    dimension = config._context.scope.dimensions.get(name, NUMBER)
    return config.units.name(dimension) if config.units and dimension != NUMBER else ""


def _failure(search: Search, fitted: Linearised) -> str | None:
    if not fitted.felt.any():
        return "the model's values at the readings depend on none of the parameters, in all the trials"
    if fitted.within(ACCEPTABLE):
        return None
    if search.failures:
        return f"better values seem to lie where the model cannot be solved: {search.trials.last_failure}"
    advice = "start from these values, with --parameters and another -o, or raise a low solver.max_iterations"
    return f"the misfit could still fall; {advice}"


def _add_uncertainty(summary: dict[str, Any], search: Search, fitted: Linearised, uncertainty: Uncertainty) -> None:
    names, intervals = search.scales.names, uncertainty.intervals()
    errors = uncertainty.standard_errors * search.scales.slopes(fitted.trial.point)
    for index, name in enumerate(names):
        summary["parameters"][name] |= {
            "standard_error": _or_none(errors[index]),
            "interval": intervals[:, index].tolist(),
            "at_bound": {-1: "lower", 0: None, 1: "upper"}[fitted.bounds_reached[index]],
        }
    summary["correlation"] = {
        name: dict(zip(names, map(_or_none, row), strict=True))
        for name, row in zip(names, uncertainty.correlation, strict=True)
    }


def _or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
