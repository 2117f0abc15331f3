"""Where a goal's error comes from: the dual-weighted residual of Becker and Rannacher (2001).

On the finer mesh, the error is about a(e, e*), where e and e* are the surpluses of the state and of the goal's adjoint.
Each of the finer mesh's own nodes has a term of that sum, which goes to the edge or segment that it lies on.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...fem.mesh.layers.layout import Layout
from .simulation import Simulation
from .surplus import Surplus, surplus_of

# A bore makes up for the steep drawdown in the cells around it, so their terms count for this much of its own error.
_AT_A_BORE, _CELLS_AROUND_A_BORE = 0.05, 3


@dataclass(frozen=True)
class Miss:
    """One value of one goal, on which the meshes disagree."""

    goal: int
    curve: int
    entry: int
    weight: float


def indicators(fine: Simulation, coarse: Layout, in_plan: bool, groups: Sequence[Sequence[Miss]]) -> Array:
    """For each group of misses, the signed terms of each edge in plan, or else of each segment."""
    spaces = fine.problem.spaces
    fluid, solid = (surplus_of(space, coarse, fine.layout, in_plan) for space in (spaces.fluid, spaces.solid))
    loads, count = _Loads(fine, groups), len(coarse.plan.edges if in_plan else coarse.segments)
    parents = np.concatenate([fluid.parents, solid.parents])
    terms = np.vstack([_of_flow(fine, fluid, loads, groups), _of_solid(fine, solid, loads)])
    return np.array([np.bincount(parents, own, count) for own in terms.T])


class _Loads:
    """The adjoint's data: for each step that has some, a row for each group."""

    def __init__(self, fine: Simulation, groups: Sequence[Sequence[Miss]]) -> None:
        self._fine, self.count = fine, len(groups)
        self._by_key: dict[tuple[int, int], Array] = {}  # by step and group
        self.held: dict[tuple[int, int], Array] = {}  # the adjoint's values where the pressure is fixed
        for group, misses in enumerate(groups):
            for miss in misses:
                self._add(group, miss)
        self.keys = sorted(self._by_key)
        self.solid_adjoints, self._on_flow = self._through_the_solid()

    def _add(self, group: int, miss: Miss) -> None:
        problem, goal = self._fine.problem, self._fine.goals[miss.goal]
        in_time = miss.weight * goal.entries[[miss.entry]].toarray()[0]
        weights = np.zeros((len(in_time), len(goal.quantity.positions)))
        weights[:, self._fine.curves[miss.goal][1][miss.entry, miss.curve]] = in_time
        for term, by_row in goal.quantity.transposed(weights):
            for row in np.flatnonzero(by_row.any(axis=1)).tolist():
                if (step := row - (term.source == "ends")) >= 0:
                    load = term.functionals.transposed(by_row[row])
                    self._by_key[step, group] = self._by_key.get((step, group), 0) + load
        if goal.measure and goal.measure.of == "outflow" and goal.measure.boundary:
            step, facets = int(in_time.argmax()) - 1, problem.selector.facets(goal.measure.boundary)
            shares = miss.weight * problem.measures.drained_shares(facets) / problem.grid.sizes[step]
            self.held[step, group] = self.held.get((step, group), 0) + shares

    def _through_the_solid(self) -> tuple[Array, Array]:
        """The solid's adjoints, and the loads that they leave for the flow's. Both have a row for each key."""
        problem, model, system = self._fine.problem, self._fine.model, self._fine.problem.system
        on_solid, on_flow = np.split(np.array([self._by_key[key] for key in self.keys]), [problem.spaces.split], axis=1)
        # A pressure also depends on how the solid squeezes its water within the step.
        sizes = problem.grid.sizes[[step for step, _ in self.keys]]
        squeezes = np.array(list(map(model.flow.solve, sizes, on_flow)))
        adjoints = model.displacements(on_solid + system.B.transposed_times(squeezes))
        return adjoints, on_flow + model.flow.storage @ squeezes - system.S @ squeezes - system.B @ adjoints

    def on_flow(self, step: int) -> Array:
        loads = np.zeros((self.count, self._on_flow.shape[1]))
        for (own_step, group), load in zip(self.keys, self._on_flow, strict=True):
            if own_step == step:
                loads[group] = load
        return loads


def _of_flow(fine: Simulation, surplus: Surplus, loads: _Loads, groups: Sequence[Sequence[Miss]]) -> Array:
    """With the shape (node of the surplus, group)."""
    flow, sizes, last = fine.model.flow, fine.problem.grid.sizes, loads.keys[-1][0]
    storage = flow.storage.as_sparse()[surplus.nodes][:, surplus.nodes]
    conduction = flow.conduction.as_sparse()[surplus.nodes][:, surplus.nodes]
    errors = surplus(fine.states.ends[: last + 2, fine.problem.spaces.p.part].T)
    terms = np.zeros((len(surplus.nodes), loads.count))
    for step, adjoints in flow.adjoints(loads.on_flow, last):
        residual = storage @ (errors[:, step + 1] - errors[:, step]) + sizes[step] * (conduction @ errors[:, step + 1])
        held = [loads.held.get((step, group), 0) for group in range(loads.count)]
        terms += residual[:, None] * surplus(
            np.transpose([own + more for own, more in zip(adjoints, held, strict=True)])
        )
    for group, misses in enumerate(groups):
        terms[_around_bores(fine, misses)[surplus.nodes], group] *= _AT_A_BORE
    return terms


def _of_solid(fine: Simulation, surplus: Surplus, loads: _Loads) -> Array:
    spaces = fine.problem.spaces
    shape = spaces.solid.size, len(spaces.u)
    terms = np.zeros((len(surplus.nodes), loads.count))
    for (step, group), adjoint in zip(loads.keys, loads.solid_adjoints, strict=True):
        error = np.zeros(shape)
        error[surplus.nodes] = surplus(fine.states.ends[step + 1, : spaces.split].reshape(shape))
        residual = (fine.problem.system.A @ error.ravel()).reshape(shape)[surplus.nodes]
        terms[:, group] += np.vecdot(residual, surplus(adjoint.reshape(shape)))
    return terms


def _around_bores(fine: Simulation, misses: Sequence[Miss]) -> Array:
    """Flags of the pressure's nodes near the bores whose own drawdown is missed."""
    plan, near = fine.problem.spaces.fluid.coordinates[:, :-1], np.zeros(fine.problem.spaces.fluid.size, bool)
    for miss in misses:
        if wells := fine.goals[miss.goal].quantity.wells:
            well = fine.problem.measures.wells[wells[fine.curves[miss.goal][1][miss.entry, miss.curve]]]
            width = well.bore.cell_width if well.bore else 0
            near |= np.linalg.norm(plan - well.position[:-1], axis=1) < _CELLS_AROUND_A_BORE * width
    return near
