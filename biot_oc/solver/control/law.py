"""One control law for every kind of control, with its derivative and the certificate."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Array, Operator
from ...parallel import add_up, largest
from .multiplier import find_multipliers
from .patch import Mass, Patch
from .pointwise import Cost

if TYPE_CHECKING:
    from ...fem.model.control_layout import ControlLayout

_SAFELY_PAST = 1e-7  # the last kink, as a share of the multiplier's reach
_NOTICEABLE = 1e-11  # of the control's norm


@dataclass(frozen=True, eq=False)
class Control:
    """A feasible control, m = law(multipliers − field) at each point. Its values at the points are never stored."""

    field: Array  # (step, node)
    multipliers: Array  # (step,); 0 without a total
    loads: Array  # ∫ m qᵢ
    norm: float  # in L² over space and time
    cost: float
    paid: float = 0.0  # the part of the cost that is the layout's own price


@dataclass(frozen=True)
class Certificate:
    gap: float  # J(m) − J* is at most this
    error_bound: float  # and ‖m − m*‖ / ‖m‖ at most this


@dataclass(frozen=True, eq=False)
class Slope:
    """D. At fixed multipliers it is the mass matrix of the points where the law has slope, over `gamma`."""

    times: Operator
    entries: Array  # of that matrix, for each step, in the places of `Mass`
    gamma: float
    keeps_totals: bool = False

    def __call__(self, change: Array) -> Array:
        return self.times(change)


class Law:
    def __init__(self, layout: "ControlLayout", cost: Cost, mass: Mass | None = None) -> None:
        self.layout, self.cost, self.mass = layout, cost, mass or Mass(layout)

    def with_gamma(self, gamma: float) -> "Law":
        return Law(self.layout, replace(self.cost, gamma=gamma), self.mass)

    def zeros(self) -> Array:
        return np.zeros((self.layout.steps, self.layout.halo.owned))

    def dot(self, loads: Array, field: Array) -> float:
        """∫∫ m R"""
        return self._integral(np.vecdot(loads, field))

    def _integral(self, on_steps: Array) -> Any:
        """Over time and all ranks, of values whose last axis holds the steps."""
        return add_up(self.layout.comm, on_steps @ self.layout.sizes)

    @property
    def is_linear(self) -> bool:
        bounds = (self.layout.lower, self.layout.upper)
        return not self.cost.sparsity and not any(callable(bound) or np.isfinite(bound).any() for bound in bounds)

    def _batches(self, field: Array, everywhere: bool) -> Iterator[tuple[range, Array]]:
        for steps in self.mass.batches(everywhere):
            yield steps, -self.layout.halo.extend(field[steps.start : steps.stop])

    def patches(self, field: Array, multipliers: Array, everywhere: bool = True) -> Iterator[tuple[slice, Patch]]:
        for steps, v in self._batches(field, everywhere):
            rows = slice(steps.start, steps.stop)
            yield rows, Patch(self.mass, self.cost, steps, v + multipliers[rows, None], everywhere)

    def values(self, control: Control, steps: range) -> Array:
        """A control at every point, on a few steps."""
        rows = slice(steps.start, steps.stop)
        if self.layout.is_wells:
            return control.loads[rows, :, None]
        v = control.multipliers[rows, None] - self.layout.halo.extend(control.field[rows])
        return Patch(self.mass, self.cost, steps, v, everywhere=True).m

    def multipliers(self, field: Array, near: Array | None = None) -> Array:
        result = np.zeros(self.layout.steps)
        if self.layout.total is not None:
            for steps, v in self._batches(field, not self.layout.linear):
                rows = slice(steps.start, steps.stop)
                result[rows] = self._meet_total(
                    steps, v, self.layout.total[rows], result[rows] if near is None else near[rows]
                )
        return result

    def _meet_total(self, steps: range, v: Array, total: Array, start: Array) -> Array:
        layout, gamma = self.layout, self.cost.gamma

        def excess(mu: Array) -> tuple[Array, Array, Array]:
            patch = Patch(self.mass, self.cost, steps, v + mu[:, None], not layout.linear)
            load = patch.load()
            volume, size, measure = add_up(
                layout.comm, np.array([load.sum(1), np.abs(load).sum(1), patch.slope_measure()])
            )
            return volume - total, measure / gamma, size + np.abs(total)

        value, _, size = excess(start)
        rate = (np.abs(value) + size) / add_up(layout.comm, self.mass.cell_sizes.sum())
        reach = largest(layout.comm, np.abs(v + start[:, None]), axis=1) + self.cost.sparsity + gamma * rate
        mu = find_multipliers(excess, start, reach)
        if layout.exhausted is None or not (side := layout.exhausted[steps.start : steps.stop]).any():
            return mu
        # Where the total needs every point on a bound, go safely past the last kink, the nodes' too.
        if layout.linear:
            bound = np.select([side < 0, side > 0], [each[:, 0, 0] for each in layout.bounds(steps)])
            past = largest(layout.comm, -side[:, None] * v, axis=1) + self.cost.sparsity + gamma * side * bound
            mu = np.where(side, side * np.maximum(side * mu, past), mu)
        return mu + _SAFELY_PAST * reach * side

    def control(self, field: Array, near: Control | None = None) -> Control:
        """The control that a field calls for. A control `near` it shortens the search for the multipliers."""
        layout, loads = self.layout, self.zeros()
        squares, magnitudes, payments = sums = np.zeros((3, layout.steps))
        multipliers = self.multipliers(field, near.multipliers if near else None)
        for rows, patch in self.patches(field, multipliers, not layout.linear):
            loads[rows] = layout.halo.reduce(patch.load())
            squares[rows] = patch.square()
            if self.cost.sparsity:
                magnitudes[rows] = patch.magnitude()
            if layout.price:
                payments[rows] = patch.paid()
        square, magnitude, paid = self._integral(sums)
        square, magnitude = max(square, 0), max(magnitude, 0)
        cost = self.cost.gamma / 2 * square + self.cost.sparsity * magnitude + paid
        return Control(field, multipliers, loads, float(np.sqrt(square)), float(cost), float(paid))

    def slope(self, control: Control, factor: float = 1.0) -> Slope:
        """D, with which a change δ of the field changes the loads by −D δ; times a factor."""
        layout, entries = self.layout, np.empty((self.layout.steps, len(self.mass.columns)))
        for rows, patch in self.patches(control.field, control.multipliers, not layout.linear):
            entries[rows] = patch.slope_entries() * (factor / self.cost.gamma)
        matrix = self.mass.block_diagonal(entries.copy())
        matrix.eliminate_zeros()

        def at_fixed_multipliers(change: Array) -> Array:
            extended = layout.halo.extend(change)
            return layout.halo.reduce((matrix @ extended.ravel()).reshape(extended.shape))

        if layout.total is None:
            return Slope(at_fixed_multipliers, entries, self.cost.gamma / factor)
        uniform = at_fixed_multipliers(self.zeros() + 1)
        measure = add_up(layout.comm, uniform.sum(axis=1))
        measure[measure == 0] = 1

        def keeping_totals(change: Array) -> Array:
            mean = add_up(layout.comm, np.einsum("kn,kn->k", uniform, change)) / measure
            return at_fixed_multipliers(change - mean[:, None])

        return Slope(keeping_totals, entries, self.cost.gamma / factor, keeps_totals=True)

    def certify(self, control: Control, field: Array) -> Certificate:
        """From the control's own adjoint field. For a control that is 0, the bound is relative to law(field)."""
        cost = self.cost
        gaps, answer_squares, sloped_sizes = sums = np.zeros((3, self.layout.steps))
        answers = self.patches(field, self.multipliers(field, control.multipliers))
        for (rows, own), (_, best) in zip(self.patches(control.field, control.multipliers), answers, strict=True):
            gaps[rows] = np.einsum("kcq,cq->k", cost.gap(own.m, best.v, best.m), own.weights)
            if not control.norm:
                answer_squares[rows] = best.square()
            if cost.sparsity:
                sloped_sizes[rows] = own.slope_measure()
        gap, answer_square, sloped_size = np.maximum(self._integral(sums), 0)

        # Two errors that the gap cannot see: (v − β) / γ has few digits if γ is tiny, and a total may then be missed.
        blur = np.finfo(float).eps * cost.sparsity / cost.gamma * np.sqrt(sloped_size)
        unseen = blur + self._shortfall(control)
        size = control.norm or np.sqrt(answer_square) or unseen
        distance = np.sqrt(2 * gap / cost.gamma)
        if unseen > _NOTICEABLE * size:
            distance += unseen
        return Certificate(float(cost.gamma / 2 * distance**2), float(distance and distance / size))

    def _shortfall(self, control: Control) -> float:
        """The L² norm of the uniform control that would make up the total."""
        layout = self.layout
        if layout.total is None:
            return 0.0
        missed = add_up(layout.comm, control.loads.sum(axis=1)) - layout.total
        return float(np.sqrt(layout.sizes @ missed**2 / add_up(layout.comm, self.mass.cell_sizes.sum())))

    def step_norms(self, control: Control, other: Control) -> tuple[Array, Array]:
        """On each step, the L² norms of a control and of its difference from another."""
        squares = np.zeros((2, self.layout.steps))
        pairs = zip(*(self.patches(each.field, each.multipliers) for each in (control, other)), strict=True)
        for (rows, own), (_, second) in pairs:
            squares[:, rows] = [np.einsum("kcq,cq->k", m**2, own.weights) for m in (own.m, own.m - second.m)]
        norms, differences = np.sqrt(add_up(self.layout.comm, squares))
        return norms, differences

    def statistics(self, control: Control) -> dict[str, float]:
        """Volumes moved, and the fractions of space-time on each bound and at 0."""
        sums = np.zeros((6, self.layout.steps))
        for steps in self.mass.batches(everywhere=True):
            m, (lower, upper) = self.values(control, steps), self.layout.bounds(steps)
            kinds = np.maximum(m, 0), np.minimum(m, 0), m <= lower, m >= upper, m == 0, np.ones_like(m)
            sums[:, steps] = [np.einsum("kcq,cq->k", kind, self.layout.weights) for kind in kinds]
        withdrawn, injected, *on_levels, whole = self._integral(sums).tolist()
        shares = np.minimum(np.divide(on_levels, whole), 1)
        volumes = {"net_volume": withdrawn + injected, "withdrawn": withdrawn, "injected": abs(injected)}
        fractions = dict(zip(("at_lower", "at_upper", "at_zero"), shares.tolist(), strict=True))
        return {"l2_norm": control.norm, **volumes, **fractions}
