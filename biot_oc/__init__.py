"""Optimal control of Biot's poroelasticity equations.

>>> config = biot_oc.load_config("wellfield.yaml", ["control.gamma=1e6"])
>>> biot_oc.solve(config, "results/wellfield").summary["objective"]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import BiotError, InputError, MissingDependencyError, OutputError, SolveError
from .progress import Notice, Progress
from .version import VERSION as __version__

if TYPE_CHECKING:
    from .api import check, convergence, fit, plot, read_result, simulate, solve, sweep
    from .config.load import load_config
    from .config.root import Config

__all__ = [
    "BiotError",
    "Config",
    "InputError",
    "MissingDependencyError",
    "Notice",
    "OutputError",
    "Progress",
    "SolveError",
    "__version__",
    "check",
    "convergence",
    "fit",
    "load_config",
    "plot",
    "read_result",
    "simulate",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `biot-oc --help` starts at once."""
    if name not in __all__:
        raise AttributeError(f"module 'biot_oc' has no attribute {name!r}")
    module = {"Config": ".config.root", "load_config": ".config.load"}.get(name, ".api")
    return getattr(import_module(module, __name__), name)
