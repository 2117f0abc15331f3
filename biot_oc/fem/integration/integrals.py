"""Integrals of data against a space's basis, and distances between data and discrete fields."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...config.formulas.expression import Formula
from ...config.formulas.sampling import Sampled, scattered_points
from ...config.formulas.schedule import Schedule, instants, step_ends, step_means
from ...parallel import add_up
from ..mesh.domain import Domain
from .points import Rule
from .spaces import Component, Space

_VANISHING = 1e-12
_ALWAYS_FINITE = {"number", "variable", "table", "+", "*", "sin", "cos", "tanh", "abs", "min", "max", "heaviside"}


class Basis:
    """A space's basis functions, or their derivative along an axis, at the points of a rule."""

    def __init__(self, rule: Rule, space: Space, derivative: int | None = None) -> None:
        self.rule, self.space = rule, space
        self.nodes = space.cell_nodes[rule.cells]
        self._shared = derivative is None and rule.kinds is None
        self.table = (
            rule.tabulate(space.element) if derivative is None else rule.gradients(space.element)[:, :, derivative]
        )
        if derivative is None and rule.kinds is not None:
            # Nodes off a facet vanish on it only to round-off, which a huge conductance would turn into a leak.
            on_facet = np.abs(self.table).max(axis=1, keepdims=True) > _VANISHING
            self.table = np.where(on_facet, self.table, 0)

    def values(self, coefficients: Array) -> Array:
        local = self.space.halo.extend(coefficients)[self.nodes]
        return local @ self.table[0].T if self._shared else np.einsum("eqn,en->eq", self.table, local)

    def load(self, values: Array | float) -> Array:
        """∫ values φᵢ for each owned node."""
        weighted = values * self.rule.weights
        local = weighted @ self.table[0] if self._shared else np.einsum("eqn,eq->en", self.table, weighted)
        return self.space.halo.reduce(
            np.bincount(self.nodes.ravel(), local.ravel(), self.space.halo.size).astype(float)
        )

    def mass(self, density: Array | float = 1.0) -> sparse.csr_array:
        """This rank's share of ∫ density φᵢ φⱼ, on its owned and ghost nodes."""
        weights, count = density * self.rule.weights, self.nodes.shape[1]
        if self._shared:
            local = weights @ np.einsum("qi,qj->qij", self.table[0], self.table[0]).reshape(-1, count**2)
        else:
            local = np.swapaxes(self.table * weights[..., None], 1, 2) @ self.table
        nodes = self.nodes.astype(np.int32)
        entries = np.repeat(nodes, count, axis=1).ravel(), np.tile(nodes, count).ravel()
        return sparse.csr_array((local.ravel(), entries), shape=(self.space.halo.size,) * 2)

    @cached_property
    def _unit_mass(self) -> sparse.csr_array:
        return self.mass()

    def times_mass(self, coefficients: Array) -> Array:
        return self.space.halo.reduce((self._unit_mass @ self.space.halo.extend(coefficients).T).T)

    @cached_property
    def support(self) -> Array | slice:
        nodes = self.space.owned_among(self.nodes)
        return slice(None) if len(nodes) == self.space.size else nodes


def sample(formula: Formula, rule: Rule, times: Array, averaged: bool) -> Sampled:
    """A formula on a rule: at the given times, or averaged over the steps between them."""
    comm = rule.domain.comm
    if formula.text and not {node.operation for node in formula.tree.walk()} <= _ALWAYS_FINITE:
        # Gauss points keep clear of the very places where 1/x and 1/t blow up.
        corners = rule.corners[~rule.domain.on_axis(rule.corners)]  # on an axis, 2πx makes up for 1/x
        Sampled(formula, corners, instants(times), comm).require_finite()
    schedule = mean_schedule(formula, rule.domain, times) if averaged else step_ends(times, formula.tree)
    return Sampled(formula, rule.coordinates, schedule, comm)


def mean_schedule(formula: Formula, domain: Domain, times: Array) -> Schedule:
    """The control law of `exact`, which has no text, keeps the paper's three points to a step."""
    trial_points = scattered_points(domain.lower, domain.upper) if formula.text else None
    return step_means(times, formula.tree, trial_points=trial_points)


class Load:
    """∫ factor · f φᵢ for each entry of f's schedule, in one component of y."""

    def __init__(self, component: Component, basis: Basis, data: Sampled, factor: Array | float = 1.0) -> None:
        self._part, self._support = component.part, basis.support
        self._factors = data.mean_factors.T
        self._vectors = np.zeros((len(data.shapes), len(np.empty(basis.space.size)[self._support])))
        for vector, shape in zip(self._vectors, data.shapes, strict=True):
            vector[:] = basis.load(factor * shape)[self._support]
        self._rest = None if data.separable else np.empty((len(data.schedule), self._vectors.shape[1]))
        for entry, vector in enumerate(() if self._rest is None else self._rest):
            vector[:] = basis.load(factor * data.mean_rest(entry))[self._support]

    def _vector(self, entry: int) -> Array:
        separated = self._factors[entry] @ self._vectors
        return separated if self._rest is None else separated + self._rest[entry]

    def add_to(self, y: Array, entry: int, scale: float = 1.0) -> None:
        y[self._part][self._support] += scale * self._vector(entry)

    def dot(self, y: Array, entry: int) -> float:
        """This rank's share."""
        return float(y[self._part][self._support] @ self._vector(entry))


class Distance:
    """The mean of ∫ (component − f)² over each entry of f's schedule."""

    def __init__(self, component: Component, basis: Basis, target: Sampled) -> None:
        self.component, self.basis, self._target = component, basis, target
        self.load = Load(component, basis, target)

    @cached_property
    def _target_squares(self) -> Array:
        target, weights = self._target, self.basis.rule.weights
        if target.separable:
            count = len(target.shapes)
            gram = np.reshape([np.vdot(a * weights, b) for a in target.shapes for b in target.shapes], (count, count))
            return target.schedule.means(np.einsum("is,ij,js->s", target.factors, gram, target.factors))
        return np.array([self._integrate(entry, 0.0) for entry in range(len(target.schedule))])

    def _integrate(self, entry: int, field: Array | float) -> float:
        share, weights = self._target.schedule.weights, self.basis.rule.weights
        return sum(share[at] * np.vdot(weights, (values - field) ** 2) for at, values in self._target.samples(entry))

    def squares(self, trajectory: Array) -> Array:
        """For the rows of a trajectory, one for each entry."""
        fields, part = np.empty(len(trajectory)), self.component.part
        for start in range(0, len(trajectory), 16):
            block = trajectory[start : start + 16, part]
            fields[start : start + 16] = np.einsum("kn,kn->k", block, self.basis.times_mass(block))
        mixed = np.array([self.load.dot(y, entry) for entry, y in enumerate(trajectory)])
        comm = self.basis.rule.domain.comm
        squares, scale = add_up(comm, np.array([fields - 2 * mixed + self._target_squares, self._target_squares]))
        # The expanded square is cheap, but loses its digits when the field is very near the target.
        for entry in np.flatnonzero(squares < 1e-7 * scale).tolist():
            squares[entry] = add_up(comm, self._integrate(entry, self.basis.values(trajectory[entry, part])))
        return np.maximum(squares, 0)
