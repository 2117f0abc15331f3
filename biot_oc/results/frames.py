"""Gathers what solution.h5 holds on rank 0, a few time steps at a time."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..config.formulas.expression import Formula
from ..config.formulas.sampling import Sampled
from ..config.root import Config
from ..fem.integration.gather import CellOrder, NodeOrder
from ..fem.integration.integrals import mean_schedule
from ..fem.integration.points import Points
from ..fem.mesh.reference import centre_jacobians, determinants
from ..fem.model.observe import Observer
from ..output.solution import in_vtk_order
from ..solver.solved import Solved, active_bound
from .limits import Standing

_VALUES_AT_ONCE = 2**18


class Frames:
    """Every rank must make the same calls. What they return is meaningful on rank 0."""

    def __init__(self, solved: Solved) -> None:
        self._solved, self._problem, self._spaces = solved, solved.problem, solved.problem.spaces
        self._kept = solved.problem.config.output.fields
        domain = self._spaces.domain
        self._cells = CellOrder(domain)
        self._solid, self._fluid = (
            NodeOrder(self._spaces.solid, self._cells),
            NodeOrder(self._spaces.fluid, self._cells),
        )

    @cached_property
    def _observer(self) -> Observer:
        domain = self._spaces.domain
        midpoints = Points(domain, domain.cells, domain.geometry.points.mean(axis=0)[None, None])
        return Observer(self._spaces, self._problem.materials, midpoints)

    def constants(self, probe_records: dict[str, Array], limits: list[Standing]) -> dict[str, Any]:
        """All that is not gathered step by step, as nested groups."""
        problem, domain = self._problem, self._spaces.domain
        tables = problem.config.table_rows()
        content = {
            "time": problem.grid.times,
            "mesh": {
                "cell_type": domain.cell_type,
                "points": self._fluid.gather(self._spaces.fluid.coordinates[None])[0, : self._fluid.vertex_count],
                "cells": in_vtk_order(domain.cell_type, self._fluid.cell_nodes, self._mirrored_cells()),
                "material": self._cells.gather(problem.materials.zone_of_cell[None])[0].astype(np.int64),
            },
            "probes": {"names": problem.probes.names, "positions": problem.probes.positions, **probe_records},
            "tables": {
                "names": list(tables),
                **{
                    str(index): {"t": table.times, "value": table.values} for index, table in enumerate(tables.values())
                },
            },
        }
        if self._kept == "all":
            content["discrete"] = self._discrete_spaces()
        if limits:
            histories = {str(index): standing.history() for index, standing in enumerate(limits)}
            content["limits"] = {"names": [standing.limit.name for standing in limits], **histories}
        if given := problem.given:
            content["given_wells"] = {
                "names": given.wells.names,
                "positions": given.wells.positions,
                "rates": given.rates,
            }
        return content | self._control_constants()

    def _discrete_spaces(self) -> dict[str, Any]:
        domain, elements = self._spaces.domain, self._problem.config.elements
        solid, fluid = (
            {"points": order.gather(space.coordinates[None])[0], "cell_nodes": order.cell_nodes}
            for order, space in ((self._solid, self._spaces.solid), (self._fluid, self._spaces.fluid))
        )
        return {
            "geometry": {"degree": domain.geometry.degree, "cell_points": self._cells.gather(domain.nodes[None])[0]},
            "solid": {
                **solid,
                "degree": 1 if elements.is_linear else elements.degree,
                "bubble": elements.pair == "mini",
            },
            "fluid": {**fluid, "degree": elements.pressure_degree},
        }

    def _mirrored_cells(self) -> Array:
        """Which cells have a negative volume with their corners in Basix's order."""
        domain = self._spaces.domain
        matrices = centre_jacobians(domain.cell_type, 1, domain.nodes[:, : domain.corner_count])
        return self._cells.gather(determinants(matrices)[None])[0] < 0

    def _control_constants(self) -> dict[str, Any]:
        data, optimum, law = self._problem.control, self._solved.optimum, self._solved.law
        if not (data and optimum and law):
            return {}
        control = {
            "gamma": law.cost.gamma,
            "sparsity": law.cost.sparsity,
            "multiplier": data.periods.on_steps(optimum.control.multipliers),
        }
        if data.wells:
            (rates, active), (lower, upper) = self._solved.well_rates(), self._solved.well_bounds()
            control |= {
                "m": rates,
                "active": active,
                "field": data.periods.on_steps(optimum.control.field),
                "lower": lower,
                "upper": upper,
            }
            return {"control": control, "wells": {"names": data.wells.names, "positions": data.wells.positions}}
        assert data.rule is not None
        inside = self._cells.gather(np.isin(self._spaces.domain.cells, data.rule.cells)[None])[0]
        return {
            "control": {
                **control,
                "cells": np.flatnonzero(inside),
                "quadrature_points": data.rule.reference[0],
                "quadrature_weights": data.rule.reference_weights,
                "bound_samples": self._bound_samples(),
            }
        }

    def _bound_samples(self) -> dict[str, dict[str, Array]]:
        config, samples = self._problem.config, {}
        assert config.control
        formulas = {"m_a": config.control.m_a, "m_b": config.control.m_b, "price": _varying_price(config)}
        for key, formula in formulas.items():
            if formula:
                schedule = mean_schedule(formula, self._spaces.domain, self._problem.grid.times)
                samples[key] = {"times": schedule.times, "weights": schedule.weights, "starts": schedule.starts}
        return samples

    def blocks(self) -> Iterator[tuple[int, dict[str, Array]]]:
        """The first row of each block, and its datasets by path. No block is a whole trajectory."""
        states, adjoints, data = self._solved.states.ends, self._solved.adjoints, self._problem.control
        count = max(min(_VALUES_AT_ONCE // self._spaces.global_size, len(states) // 4), 1)
        control = _NodalControl(self._solved) if data and data.rule else None
        for first in range(0, len(states) * (self._kept != "none"), count):
            rows = slice(first, first + count)
            observed = self._observer(states[rows])
            block = {
                f"state/{name}": self._cells.gather(values) for name, values in observed.items() if name not in "up"
            }
            block |= self._fields("state", "u", "p", states[rows])
            if adjoints is not None:
                block |= self._fields("adjoint", "w", "r", adjoints[rows])
            if control and first < len(states) - 1:
                for name, values in control.on(range(len(states) - 1)[rows]).items():
                    block[f"control/{name}"] = self._fluid.gather(values)[
                        :, : None if name == "field" else self._fluid.vertex_count
                    ]
            yield first, block

    def _fields(self, group: str, vector: str, scalar: str, rows: Array) -> dict[str, Array]:
        solid = self._solid.gather(np.swapaxes(self._spaces.displacements(rows), 1, 2))
        fluid, vertices = self._fluid.gather(rows[:, self._spaces.p.part]), self._fluid.vertex_count
        whole = {f"discrete/solid/{vector}": solid, f"discrete/fluid/{scalar}": fluid} if self._kept == "all" else {}
        return {f"{group}/{vector}": solid[:, :vertices], f"{group}/{scalar}": fluid[:, :vertices], **whole}


def _varying_price(config: Config) -> Formula | None:
    """A price that is the same everywhere is part of the field."""
    price = config.objective.price if config.objective else None
    return price if price and price.varies_in_space else None


class _NodalControl:
    """The law's value at the pressure's nodes, for looking at. It is 0 outside the control's region."""

    def __init__(self, solved: Solved) -> None:
        problem, spec = solved.problem, solved.problem.config.control
        assert solved.law and solved.optimum and spec
        self._cost, self._control = solved.law.cost, solved.optimum.control
        self._inside = problem.spaces.fluid.owned_among(solved.law.layout.cell_nodes)
        points, times = problem.spaces.fluid.coordinates[self._inside], problem.grid.times

        domain = problem.spaces.domain

        def sampled(formula: Formula | None) -> Sampled | None:
            return Sampled(formula, points, mean_schedule(formula, domain, times), problem.comm) if formula else None

        self._bounds = (sampled(spec.m_a), -np.inf), (sampled(spec.m_b), np.inf)
        self._price = sampled(_varying_price(problem.config))

    def on(self, steps: range) -> dict[str, Array]:
        field = self._control.field[steps.start : steps.stop]
        lower, upper = (np.array([bound.mean(k) for k in steps] if bound else far) for bound, far in self._bounds)
        m, active = np.zeros_like(field), np.zeros(field.shape, np.int8)
        v = self._control.multipliers[steps.start : steps.stop, None] - field[:, self._inside]
        v -= np.array([self._price.mean(step) for step in steps]) if self._price else 0
        m[:, self._inside] = self._cost.control(v, lower, upper)
        active[:, self._inside] = active_bound(m[:, self._inside], lower, upper)
        return {"m": m, "active": active, "field": field}
