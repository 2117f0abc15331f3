"""From a poor first guess to the best fit, on a mesh that suits it and with the weights that its scatter asks for."""

from collections.abc import Callable

import numpy as np

from ...config.root import Config
from ...config.series import Series
from ...errors import InputError
from ...fem.mesh.domain import Domain, build_domain
from ...parallel import add_up
from ...progress import Listener, Progress, Stopwatch, ignore
from ..accuracy.adaptive_mesh import AdaptiveMesh
from ..accuracy.cases import Case
from ..accuracy.estimate import Estimate
from .descent import FINE, ROUGH, Linearised, Tolerance, descend
from .scales import Scales
from .trials import Trial, Trials
from .uncertainty import Uncertainty
from .weights import Weights, root_mean_square

POOR = 0.5  # a series' residuals, as a share of its readings
_SCOUTS_FOR_EACH_PARAMETER, _SEED = 6, 0
_MOST_WEIGHINGS, _MOST_MESHES = 6, 3


class Search:
    """`heed` is called after each simulation, and may raise to end the search. `best` is then what it had reached."""

    def __init__(
        self, config: Config, series: list[Series], domain: Domain, listener: Listener, heed: Callable[[], None]
    ) -> None:
        assert config.fit is not None
        self.config, self.series, self._listener, self._heed = config, series, listener, heed
        self.scales, self.weights = Scales(config.fit.parameters, config.parameters), Weights(series)
        self.trials = self._on(domain)
        self.best: Trial | None = None
        self._mesh: AdaptiveMesh | None = None
        self.count = self.failures = 0
        self._task = "searching"

    def run(self) -> Linearised:
        self._listener(Progress(self._task, 0, 1, depth=1))
        fitted = self._descend(self._start(), ROUGH)
        if self._may_be_stranded(fitted):
            self._task = "searching from elsewhere in the ranges"
            other = self._descend(self._scout(), ROUGH)
            fitted = other if other.misfit < fitted.misfit else fitted
        self._task = "refining"
        fitted = self._descend(self._on_its_own_mesh(fitted.trial), FINE)
        for remaining in range(_MOST_MESHES - 1, -1, -1):
            fitted = self._reweighed(fitted)
            if not (self._mesh and self._mesh.refine_for([self._case(fitted.trial)], may_refine=remaining > 0)):
                break
            fitted = self._descend(self._moved_to(self._mesh.domain(), fitted.trial), FINE)
        return Linearised(self.trials, self.weights, self.scales, fitted.trial)

    def _reweighed(self, fitted: Linearised) -> Linearised:
        for _ in range(_MOST_WEIGHINGS):
            changed = self.weights.estimate(fitted.trial.modelled, self.uncertainty(fitted).leverages)
            if not changed:
                break
            fitted = self._descend(fitted.trial, FINE)
        return fitted

    def uncertainty(self, fitted: Linearised) -> Uncertainty:
        return Uncertainty(fitted, self.scales, self.weights)

    def _on(self, domain: Domain) -> Trials:
        return Trials(self.config, self.series, self.scales, domain, self._listener, self._seen)

    def _descend(self, start: Trial, tolerance: Tolerance) -> Linearised:
        return descend(self.trials, self.weights, self.scales, start, tolerance, self.config.solver.max_iterations)

    def _misfit(self, trial: Trial | None) -> float:
        return self.weights.misfit(trial.modelled) if trial else np.inf

    def _start(self) -> Trial:
        """The first guess must solve, so that a config's mistakes are reported. The ranges' middle may fit better."""
        guess = self.trials.require(self.scales.guess)
        middle = self.trials((self.scales.lower + self.scales.upper) / 2)
        return middle if middle and self._misfit(middle) < self._misfit(guess) else guess

    def _may_be_stranded(self, fitted: Linearised) -> bool:
        """Where nothing reaches the gauges, or all is steady at once, no slope shows the way."""
        size = np.linalg.norm(self.weights.observed / self.weights.errors)
        unsure = not fitted.felt.all() or fitted.bounds_reached.any() or not fitted.within(ROUGH)
        return bool(unsure or np.sqrt(fitted.misfit) > POOR * size or self.uncertainty(fitted).tangled.any())

    def _scout(self) -> Trial:
        """The best of a Latin hypercube over the ranges."""
        scales, generator = self.scales, np.random.default_rng(_SEED)
        count = _SCOUTS_FOR_EACH_PARAMETER * len(scales.names)
        shares = (np.column_stack([generator.permutation(count) for _ in scales.names]) + 0.5) / count
        scouts = [self.trials(point) for point in scales.lower + shares * (scales.upper - scales.lower)]
        return min(scouts, key=self._misfit) or self.trials.require(scales.guess)

    def _on_its_own_mesh(self, trial: Trial) -> Trial:
        """Layers are graded by their materials, so the first guess's mesh may not suit the fitted ones."""
        if not self.config.mesh.layers:
            return trial
        config, comm = self.trials.config_at(trial.point), self.trials.domain.comm
        try:
            if config.mesh_accuracy:
                self._mesh = AdaptiveMesh(config, comm, self._listener, Stopwatch())
                self._mesh.refine_for([self._case(trial)])
            domain = self._mesh.domain() if self._mesh else build_domain(config, comm, ignore)
        except InputError:  # too large for the memory
            return trial
        return self._moved_to(domain, trial)

    def _case(self, trial: Trial) -> Case:
        return Case(self.trials.config_at(trial.point), readings={each.name: each.times for each in self.series})

    def _moved_to(self, new: Domain, trial: Trial) -> Trial:
        old = self.trials.domain
        if new.cell_count == old.cell_count and np.isclose(_checksum(new), _checksum(old), rtol=1e-12, atol=0):
            return trial
        trials = self._on(new)
        if again := trials(trial.point):
            trials.last_failure = self.trials.last_failure
            self.trials, self.best = trials, again
        else:
            self._mesh = None  # its errors are not those of the mesh in use
        return again or trial

    def estimate(self) -> Estimate | None:
        """Of the fitted series, once the search has run."""
        return self._mesh.estimate() if self._mesh else None

    def _seen(self, trial: Trial | None) -> None:
        self.count += 1
        self.failures += trial is None
        self.best = min(self.best, trial, key=self._misfit)
        self._heed()
        if self.best:
            values = ", ".join(f"{name} = {value:.4g}" for name, value in self.scales.named(self.best.point).items())
            share = root_mean_square(self.weights.residuals(self.best.modelled))
            share /= root_mean_square(self.weights.observed / self.weights.errors) or 1.0
            detail = f"trial {self.count}; misfit {share:.2%} with {values}"
            self._listener(Progress(self._task, 0, 1, depth=1, detail=detail))


def _checksum(domain: Domain) -> float:
    return add_up(domain.comm, float(np.sqrt(np.abs(domain.nodes - domain.lower)).sum()))
