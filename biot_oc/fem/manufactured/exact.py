"""Puts a manufactured solution on the mesh: its loads, its boundary values, and the check that it is admissible."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...config.formulas.expression import Formula, evaluate
from ...config.formulas.sampling import coordinates
from ...config.root import Config
from ...errors import Mistakes, bad_input
from ...parallel import largest
from ..integration.points import CellRule, FacetRule
from ..integration.spaces import Spaces
from ..model.loads import LoadSum
from ..model.materials import Materials
from .derivation import ZoneData, adjoint_displacement, derive, exact_control

_NEGLIGIBLE = 1e-8  # of a field's size


class ExactSolution:
    def __init__(self, config: Config, spaces: Spaces, materials: Materials) -> None:
        assert config.exact is not None
        self.spaces, self._materials, self._config = spaces, materials, config
        self.spec, objective = config.exact, config.objective
        weights = None
        if objective and objective.displacement and objective.pressure:
            weights = objective.displacement.weight, objective.pressure.weight
        self.state = [*self.spec.u, self.spec.p]
        self.adjoint = [*adjoint_displacement(self.spec), self.spec.r]
        self.zones = [
            (
                CellRule(spaces.domain, zone.cells, spaces.quadrature_degree),
                derive(self.spec, zone, weights, config.place("exact"), spaces.domain.axisymmetric),
            )
            for zone in materials.zones
        ]
        if spaces.domain.axisymmetric:
            self._require_closed_axis()

    def _require_closed_axis(self) -> None:
        """A radial displacement on the axis would open a hole there, at an infinite hoop strain."""
        spaces, times = self.spaces, self.trial_times()
        on_axis = spaces.solid.coordinates[spaces.domain.on_axis(spaces.solid.coordinates)]
        radial = evaluate(self.spec.u[0].tree, {**coordinates(on_axis[:, None]), "t": times})
        worst = largest(spaces.domain.comm, np.abs(np.broadcast_to(radial, (len(on_axis), len(times)))))
        if worst > _NEGLIGIBLE * self._size(self.state[:-1]):
            cause = f"with axisymmetry u_x must vanish on the axis, but reaches {worst:.3g}"
            raise bad_input(self._config.place("exact", "u"), cause)

    def control(self) -> Formula:
        assert self._config.control is not None
        return exact_control(self.spec, self._config.control)

    def on(self, facets: Array) -> Iterator[tuple[FacetRule, ZoneData]]:
        """For each zone, the rule on those of the facets that belong to it, and its data."""
        facets = self.spaces.domain.off_axis(facets)
        for index, (_, data) in enumerate(self.zones):
            own = self._materials.zone_of_cell[facets[:, 0]] == index
            yield FacetRule(self.spaces.domain, facets[own], self.spaces.quadrature_degree), data

    def interfaces(self) -> Array:
        """Inner facets at the edge of a zone, from both sides. Those between ranks cancel within one zone."""
        domain, zones = self.spaces.domain, self._materials.zone_of_cell
        if len(self.zones) == 1:
            return domain.boundary[:0]
        keys = domain.cell_facets.astype(np.int64) * len(self.zones) + zones[:, None]
        _, inverse, counts = np.unique(keys, return_inverse=True, return_counts=True)
        alone = counts[inverse].reshape(keys.shape) == 1
        alone[tuple(domain.boundary.T)] = False
        return np.argwhere(alone)

    def add_traction(self, forces: LoadSum, facets: Array, axis: int) -> None:
        for rule, data in self.on(facets):
            forces.add_normal_part(self.spaces.u[axis], rule, data.state.stress[axis])

    def add_normal_load(self, forces: LoadSum, facets: Array) -> None:
        for rule, data in self.on(facets):
            for axis, component in enumerate(self.spaces.u):
                for row, stress in enumerate(data.state.stress):
                    forces.add_normal_part(component, rule, stress, rule.normals[..., axis] * rule.normals[..., row])

    def add_flux(self, sinks: LoadSum, facets: Array) -> None:
        for rule, data in self.on(facets):
            sinks.add_normal_part(self.spaces.p, rule, data.state.darcy)

    def add_inner_loads(self, forces: LoadSum, sinks: LoadSum) -> None:
        for rule, data in self.zones:
            for component, force in zip(self.spaces.u, data.body_force, strict=True):
                forces.add(component, rule, force)
            sinks.add(self.spaces.p, rule, data.sink)
        if len(self.zones) > 1:
            self.add_surface_loads(forces, sinks, self.interfaces())

    def add_surface_loads(self, forces: LoadSum, sinks: LoadSum, facets: Array) -> None:
        for axis in range(len(self.spaces.u)):
            self.add_traction(forces, facets, axis)
        self.add_flux(sinks, facets)

    def add_adjoint_surface_loads(self, targets: LoadSum, leaks: list[tuple[FacetRule, Array]]) -> None:
        """What integration by parts leaves on surfaces. It is 0 where w and r meet the natural conditions."""
        for rule, data in self.on(np.concatenate([self.spaces.domain.boundary, self.interfaces()])):
            for component, stress in zip(self.spaces.u, data.adjoint.stress, strict=True):
                targets.add_normal_part(component, rule, stress)
            targets.add_normal_part(self.spaces.p, rule, data.adjoint.darcy, -1.0)
        for rule, conductance in leaks:
            targets.add(self.spaces.p, rule, self.spec.r, conductance)

    def trial_times(self) -> Array:
        """The end, and times that no symmetry of a solution is likely to single out."""
        return self._config.time.grid.end * np.array([0.0, 0.237, 0.611, 1.0])

    def require_admissible_adjoint(self, fixed: Array) -> None:
        spaces, mistakes, comm = self.spaces, Mistakes(), self.spaces.domain.comm
        values = np.abs([spaces.interpolate(self.adjoint, time) for time in self.trial_times()])
        on_boundary = np.zeros_like(values)
        on_boundary[:, fixed] = values[:, fixed]
        for name, part in (("w", slice(0, spaces.split)), ("r", spaces.p.part)):
            # On the coarsest meshes every node may be a zero of the solution, so its size is taken inside the cells.
            negligible = _NEGLIGIBLE * self._size(self.adjoint[:-1] if name == "w" else self.adjoint[-1:])
            for suspect, where in (
                (values[-1:], "at the final time"),
                (on_boundary, "where the boundary fixes the state"),
            ):
                if (worst := largest(comm, suspect[:, part])) > negligible:
                    mistakes.add(
                        self._config.place("exact", name), f"{name} must vanish {where}, but reaches {worst:.3g}"
                    )
        mistakes.raise_any()

    def state_sizes(self) -> tuple[list[float], list[float]]:
        """For the solid and the fluid: the size of the field, and of its load on a face of the whole domain."""
        area = self.spaces.domain.diameter ** (self.spaces.domain.dimension - 1)
        stresses = [entry for _, data in self.zones for row in data.state.stress for entry in row]
        flows = [entry for _, data in self.zones for entry in data.state.darcy]
        values = [self._size(self.state[:-1]), self._size(self.state[-1:])]
        return values, [area * self._size(stresses), area * self._size(flows)]

    def _size(self, formulas: list[Formula]) -> float:
        domain = self.spaces.domain
        points = CellRule(domain, domain.cells[:: 1 + len(domain.cells) // 997], 2).coordinates
        variables = {**coordinates(points), "t": self.trial_times()[:, None, None]}
        values = np.abs(np.concatenate([np.ravel(evaluate(formula.tree, variables)) for formula in formulas]))
        return float(largest(domain.comm, values[np.isfinite(values)]))
