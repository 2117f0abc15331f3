"""Measure, mark, refine, and again, until every answer is within the accuracy or can get no nearer. On one rank."""

import gc
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...config.root import Config
from ...errors import BiotError
from ...fem import MPI
from ...fem.mesh.layers.layout import Layout
from ...memory import available, footprint, gigabytes, split_footprint
from ...progress import Listener, Progress
from ..flow.split import SplitModel
from .cases import Case, is_replay
from .comparison import Comparison, Demand
from .estimate import Error, Estimate, Obstacle, Subject, asked
from .marking import Marking

_MOST_ROUNDS = 16
_MOST_GROWTH = 3  # of the vertices, in one round
_PATIENCE, _GAIN = 4, 0.8  # a curve is given up if so many rounds do not bring its error to this share
_NEARLY = 0.9  # of the accuracy: curves above this are helped along while the mesh is refined for others
_BOLDNESS = (1, 0.7, 0.5, 0.3)  # shares of the wanted gain that a round tries, until its mesh is small enough
_USABLE, _SHARE_KEPT = 0.8, 0.2  # of the free memory


@dataclass(eq=False)
class _Round:
    layout: Layout
    comparisons: list[Comparison]
    demands: list[Demand]

    def shares(self) -> dict[Subject, float]:
        shares: dict[Subject, float] = {}
        for error in (error for comparison in self.comparisons for error in comparison.errors):
            shares[error.subject] = max(error.share, shares.get(error.subject, 0))
        return shares


class Refinement:
    def __init__(self, config: Config, layout: Layout, accuracy: float, listener: Listener) -> None:
        self.layout, self._config, self._accuracy, self._listener = layout, config, accuracy, listener
        self._round: _Round | None = None
        self._cases: Sequence[Case] = ()
        self._kept: list[SplitModel] = []
        self._count, self._failure = 0, ""
        self._bests: dict[Subject, tuple[float, int]] = {}  # the error to beat, and the round that set it
        self._obstacles: dict[Subject, Obstacle] = {}  # what stood in each one's way, when it was last looked at
        self._given_up: set[Subject] = set()

    def refine_for(self, cases: Sequence[Case], may_refine: bool = True) -> bool:
        """Whether the layout has changed."""
        start, self._cases, self._bests = self.layout, cases, {}
        self._round = self._measured(start)
        while self._round and (finer := self._finer(self._round, may_refine)):
            if not (measured := self._measured(finer)):
                obstacle: Obstacle = "memory" if "memory" in self._failure else "singular"
                self._obstacles |= dict.fromkeys(self._round.shares().keys() - self._given_up, obstacle)
                break
            self._round, self.layout, self._count = measured, finer, self._count + 1
        return self.layout is not start

    def _measured(self, layout: Layout, with_demands: bool = True) -> _Round | None:
        """None, with the reason in `_failure`, if that cannot be done."""
        is_finer = self._round is not None and layout is not self._round.layout
        shares = asked(self._round.shares()) if self._round and is_finer else {}
        detail = f"{layout.cell_count:,} cells" + f"; it was {max(shares.values(), default=0):.1%} on fewer" * is_finer

        def announce() -> None:
            self._listener(Progress("measuring the mesh's error", 0, 1, depth=1, detail=detail))

        announce()
        earlier, self._kept = [] if is_finer else self._kept, []
        gc.collect()  # the last factors must go before the memory is judged
        if not earlier and (need := self._need_to_measure(layout)) > (free := available(MPI.COMM_SELF)):
            self._failure = f"that needs about {gigabytes(need)} of memory, and {gigabytes(free)} is available"
            return None
        found = _Round(layout, [], [])
        try:
            for case in self._cases:
                comparison, earlier = Comparison(case, layout, self._accuracy, announce, earlier), []
                ignored = self._ignored(comparison)
                worst = max((error.share for error in comparison.errors if error.subject not in ignored), default=0)
                if with_demands and worst > self._accuracy:
                    found.demands += comparison.demands(_NEARLY * self._accuracy, ignored)
                self._kept = comparison.release() * self._expects_other_rates(layout)
                found.comparisons.append(comparison)
        except (BiotError, MemoryError) as error:
            self._failure = _cause(error)
            return None
        return found

    def _expects_other_rates(self, layout: Layout) -> bool:
        """Factors are kept for judging a plan, if they leave the plan's own solve plenty of room."""
        is_planned = bool(self._config.controlled_wells) or is_replay(self._config)
        is_small = self._need_to_measure(layout) < _SHARE_KEPT * available(MPI.COMM_SELF)
        return is_planned and is_small and len(self._cases) == 1

    def _ignored(self, comparison: Comparison) -> set[Subject]:
        subjects = dict.fromkeys(error.subject for error in comparison.errors)
        return self._given_up | (subjects.keys() - asked(subjects).keys())

    def _finer(self, found: _Round, may_refine: bool) -> Layout | None:
        """None if the layout stays."""
        self._give_up_on_the_stalled(found.shares())
        demands = [demand for demand in found.demands if not self._given_up.issuperset(demand.subjects)]
        if not demands:
            return None
        marking = Marking(found.layout)
        for demand in demands:
            self._obstacles |= dict.fromkeys(demand.subjects, marking.stuck(demand).key or "singular")
        wanting = [demand for demand in demands if marking.wanting(demand, self._accuracy)]
        if not wanting or not may_refine or self._count >= _MOST_ROUNDS:
            self._obstacles |= {subject: ("mesh", "accuracy") for demand in wanting for subject in demand.subjects}
            return None
        for boldness in _BOLDNESS:
            marking.meet(demands, self._accuracy, boldness)
            finer = marking.refined()
            is_modest = finer.vertex_count <= _MOST_GROWTH * found.layout.vertex_count or boldness == _BOLDNESS[-1]
            if is_modest and self._fits(finer):
                return finer
        self._obstacles |= {subject: "memory" for demand in wanting for subject in demand.subjects}
        return None

    def _give_up_on_the_stalled(self, shares: dict[Subject, float]) -> None:
        for subject, share in shares.items():
            best, since = self._bests.get(subject, (np.inf, self._count))
            if share < _GAIN * best or share <= self._accuracy:
                self._bests[subject] = max(share, self._accuracy / _GAIN), self._count
            elif self._count - since >= _PATIENCE:
                self._given_up.add(subject)

    def _need_to_measure(self, layout: Layout) -> float:
        return split_footprint(self._config, layout.features.cell_type, layout.vertex_count, len(layout.plan.points))

    def _fits(self, layout: Layout) -> bool:
        config = self._config
        need = footprint(
            config, layout.features.cell_type, layout.cell_count * 2.0 ** (layout.points.shape[1] * config.mesh.refine)
        )
        to_solve = need.with_factor if config.solver.linear == "direct" else need.without_factor
        return max(to_solve, self._need_to_measure(layout)) <= _USABLE * available(MPI.COMM_SELF)

    def estimate(self) -> Estimate:
        """Of the last cases. Under `mesh.refine`, the unrefined mesh's errors stand if no others can be measured."""
        found, refinements, self._kept = self._round, self._config.mesh.refine, []
        if found is None:
            return Estimate(self._accuracy, self._count, failure=self._failure)
        found = (refinements and self._measured(self.layout.finer(refinements), with_demands=False)) or found
        self._listener(Progress("measuring the steps' error", 0, 1, depth=1))
        errors: dict[Subject, Error] = {}
        for comparison in found.comparisons:
            try:
                by_steps = comparison.step_errors()
            except (BiotError, MemoryError) as error:
                return Estimate(self._accuracy, self._count, failure=_cause(error))
            for curve, of_steps in zip(comparison.errors, by_steps, strict=True):
                earlier = errors.get(curve.subject, Error())
                errors[curve.subject] = Error(
                    max(earlier.mesh, curve.share),
                    max(earlier.steps, float(of_steps.max() / curve.scale)),
                    np.maximum(earlier.amounts, curve.amounts + of_steps),
                    self._obstacles.get(curve.subject),
                )
        return Estimate(self._accuracy, self._count, errors)


def _cause(error: Exception) -> str:
    return "the memory ran out" if isinstance(error, MemoryError) else str(error).partition("\n")[0]
