"""The look that all figures share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ...errors import quoted

SIGN_OF_M = "+ withdraws, − injects"
_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "figure.titlesize": 11,
    "savefig.dpi": 120,
    "legend.frameon": False,
    "axes.formatter.limits": (-4, 7),
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "text.usetex": False,
    "text.parse_math": True,
}


@contextmanager
def applied() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Data has no positive values|constrained_layout not applied")
        yield


def panels(
    title: str, rows: int, columns: int, size: tuple[float, float] = (4.4, 3.2), **ratios: Any
) -> tuple[Any, Any]:
    """A figure and its grid of axes; `size` is one panel's, in inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows + 0.4), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, squeeze=False, **ratios)


def as_text(name: str, longest: int = 24) -> str:
    """A user's name as a label: $ starts no mathematics, and a leading _ does not hide it from a legend."""
    short = name if len(name) <= longest else f"{name[: longest - 1]}…"
    return ("\u200b" if name.startswith("_") else "") + quoted(short)[1:-1].replace("$", r"\$")


def direction(axis: int, dimension: int) -> str:
    return "+ up, − subsidence" if axis == dimension - 1 else f"+ along {'xyz'[axis]}"
