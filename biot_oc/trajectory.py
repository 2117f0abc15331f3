"""What a sweep leaves behind."""

from dataclasses import dataclass

from .arrays import Array


@dataclass(frozen=True, eq=False)
class Trajectory:
    ends: Array  # a row for each of t_0 … t_N
    means: Array  # a row for each step. With steps of order 1, this is a view of `ends`
