"""The time grid: the steps' ends and sizes. Nothing else divides a time by a number of steps."""

from dataclasses import dataclass

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class TimeGrid:
    times: Array  # t_0 … t_N
    sizes: Array  # the weights of every sum over steps. Equal steps are equal to the last bit, unlike diff(times)

    @property
    def steps(self) -> int:
        return len(self.sizes)

    @property
    def end(self) -> float:
        return float(self.times[-1])

    def describe(self, step: int) -> str:
        return f"step {step + 1} (t = {self.times[step]:.10g} to {self.times[step + 1]:.10g})"
