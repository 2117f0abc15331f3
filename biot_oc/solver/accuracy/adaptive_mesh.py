"""A layered mesh that refines itself. Rank 0 does the work alone, so the mesh is the same on any number of ranks."""

from collections.abc import Callable, Sequence

from ...config.root import Config
from ...config.sections.fields import found_in
from ...config.sections.selections import Choice
from ...fem.mesh.domain import Domain, first_layout, layered_domain
from ...fem.problem import discretise
from ...parallel import Comm, on_root
from ...progress import Listener, Notice, Progress, Stopwatch, ignore
from ..solved import Solved
from .cases import Case, guessed_case, is_replay, solved_cases
from .estimate import Estimate
from .models import with_cheap_elements
from .refinement import Refinement

_MOST_SOLVES = 3


class AdaptiveMesh:
    """Every call is collective."""

    def __init__(self, config: Config, comm: Comm, listener: Listener, clock: Stopwatch) -> None:
        assert config.mesh_accuracy is not None
        self._config, self._comm, self._listener, self._clock = config, comm, listener, clock
        with clock.phase("mesh"):
            layout = first_layout(config, comm)
        self._on_root = Refinement(config, layout, config.mesh_accuracy, listener) if layout else None

    @property
    def _refinement(self) -> Refinement:
        assert self._on_root is not None
        return self._on_root

    def domain(self) -> Domain:
        return self._domain(self._config.mesh.refine)

    def _domain(self, refinements: int) -> Domain:
        return layered_domain(self._config, self._on_root.layout if self._on_root else None, self._comm, refinements)

    def refine_for(self, cases: Sequence[Case], may_refine: bool = True) -> bool:
        """Whether the mesh has changed."""
        with self._clock.phase("mesh"):
            return on_root(self._comm, lambda: self._refinement.refine_for(cases, may_refine))

    def estimate(self) -> Estimate:
        """Of the cases that it was last refined for."""
        with self._clock.phase("mesh"):
            return on_root(self._comm, lambda: self._refinement.estimate())

    def prepare(self) -> None:
        """Refines for all that is known before a solve."""
        config = self._config
        has_conditions = any(choice.condition for choice in found_in(Choice, [config.regions, config.boundary]))
        if config.control or has_conditions:  # mistakes that the refinement would not meet show before its long work
            domain = self._domain(0)
            discretise(with_cheap_elements(config, domain.cell_type), self._comm, ignore, domain)
        self.refine_for([guessed_case(config)])
        if is_replay(config):
            self.refine_for([Case(config)])

    def solve(self, solve: Callable[[bool, Listener], Solved]) -> Solved:
        """Judges each answer by its own rates and scenarios, and solves again if that calls for a finer mesh.

        `solve` is told whether the mesh is new since its last call. Only the last mesh's notes are passed on.
        """
        notices: list[Notice] = []

        def holding_notices(event: Progress | Notice) -> None:
            notices.append(event) if isinstance(event, Notice) else self._listener(event)

        def settled(attempt: int) -> Solved | None:
            notices.clear()
            solved = solve(attempt > 0, holding_notices)
            is_news = solved.optimum or solved.scenarios
            is_refined = is_news and self.refine_for(solved_cases(solved), may_refine=attempt < _MOST_SOLVES - 1)
            return None if is_refined else solved

        try:
            return next(filter(None, map(settled, range(_MOST_SOLVES))))
        finally:
            for notice in notices:
                self._listener(notice)
