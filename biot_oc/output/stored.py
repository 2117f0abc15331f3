"""Reads solution.h5."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..config.files.dates import Calendar, read_date
from ..config.files.tables import Table
from ..config.files.units import Units
from ..config.formulas.expression import Formula
from ..config.formulas.parser import parse_formula
from ..config.formulas.sampling import Sampled
from ..config.formulas.schedule import Schedule
from ..config.formulas.scope import Scope
from ..errors import Place, bad_input
from ..solver.control.pointwise import Cost
from . import solution
from .folder import recover
from .hdf5 import open_stored, read_names
from .migration import first_bound_schedule
from .wording import Wording

_LEFT_OUT = ("discrete", "state", "adjoint", "control", "xdmf")  # by `output.fields`


class StoredResult:
    """The result of `run` or `simulate`. `result["state/p"]` reads a dataset, and `result["state/p", -1]` a part."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path) / solution.FILE if Path(path).is_dir() else Path(path)
        recover(self.path.parent)
        with open_stored(self.path) as file:
            self.format_version = int(file.attrs["format_version"])
            self.config: dict[str, Any] = json.loads(file.attrs["config"])
            self.summary: dict[str, Any] = json.loads(file.attrs["summary"])
            self.versions: dict[str, str] = json.loads(file.attrs["versions"])
            self.time, self.points, self.cells = file["time"][:], file["mesh/points"][:], file["mesh/cells"][:]
            self.cell_type: str = file["mesh"].attrs["cell_type"]
            self.probes = read_names(file["probes"])
            groups = ("wells", "given_wells", "limits", "bores", "budget")
            self.wells, self.given_wells, self.limits, self.bores, self.budget = (
                read_names(file[group]) if group in file else [] for group in groups
            )

    @property
    def units(self) -> Units | None:
        return Units(**self.config["units"]) if "units" in self.config else None

    @property
    def calendar(self) -> Calendar | None:
        start = self.config["time"].get("start")
        return Calendar(read_date(start), self.units) if start and self.units else None

    @property
    def wording(self) -> Wording:
        plane = self.points.shape[1] == 2 and not self.config["mesh"].get("axisymmetric")
        return Wording(self.units, self.calendar, plane, float(self.time[-1]))

    @property
    def drawdown_weight(self) -> float:
        """Water's weight where figures show drawdown in place of pressure, and else 0."""
        return self.summary.get("water_weight", 0.0) if self.units else 0.0

    @property
    def fields(self) -> str:
        """What it holds of the fields: `all`, `vertices` or `none`."""
        return self.config.get("output", {}).get("fields", "all")

    def _why_absent(self, path: str) -> str:
        group = path.strip("/").partition("/")[0]
        is_left_out = group in {"vertices": _LEFT_OUT[:1], "none": _LEFT_OUT}.get(self.fields, ())
        return f"; the result was stored with `output.fields: {self.fields}`, and `all` keeps every field" * is_left_out

    def __contains__(self, path: str) -> bool:
        with open_stored(self.path) as file:
            return path in file

    def __getitem__(self, key: str | tuple[Any, ...]) -> Array:
        path, *index = (key,) if isinstance(key, str) else key
        with open_stored(self.path) as file:
            if path not in file:
                raise bad_input(Place(str(self.path)), f"there is no dataset {path}{self._why_absent(path)}")
            return file[path][tuple(index)]

    def control_at(self, step: int, reference_points: Array) -> tuple[Array, Array]:
        """A distributed control on one step, exactly as the solver has it, at the same reference points of each
        cell of its region. Returns coordinates (cell, point, axis) and values (cell, point). Needs Basix."""
        import basix

        if self.wells or "control" not in self.config:
            raise ValueError("this result has no distributed control; well rates are in control/m")
        if self.fields != "all":
            raise bad_input(Place(str(self.path)), f"this needs /discrete{self._why_absent('discrete')}")
        with open_stored(self.path) as file:
            cells, step = file["control/cells"][:], range(len(self.time) - 1)[step]

            def tabulate(space: str) -> Array:
                degree, cell = int(file[f"discrete/{space}"].attrs["degree"]), basix.CellType[self.cell_type]
                element = basix.create_element(basix.ElementFamily.P, cell, degree, basix.LagrangeVariant.gll_warped)
                return element.tabulate(0, np.array(reference_points, float))[0, :, :, 0]

            coordinates = tabulate("geometry") @ file["discrete/geometry/cell_points"][:][cells]
            field = file["control/field"][step][file["discrete/fluid/cell_nodes"][:][cells]] @ tabulate("fluid").T
            v = file["control/multiplier"][step] - field
        control = self.config["control"]
        lower, upper = (
            self._mean(key, control[key], coordinates, step) if key in control else np.array(far)
            for key, far in (("m_a", -np.inf), ("m_b", np.inf))
        )
        if "control/bound_samples/price" in self:
            v -= self._mean("price", self.config["objective"]["price"], coordinates, step)
        return coordinates, Cost(control["gamma"], control["sparsity"]).control(v, lower, upper)

    def _mean(self, key: str, text: str, points: Array, step: int) -> Array:
        tables = {
            name: Table(self[f"tables/{index}/t"], self[f"tables/{index}/value"], source["interpolation"] == "step")
            for index, (name, source) in enumerate(self.config["tables"].items())
        }
        tree = parse_formula(text, Scope(self.config["parameters"], tables, self.units, self.calendar))
        if (group := f"control/bound_samples/{key}") in self:
            schedule = Schedule(self[f"{group}/times"], self[f"{group}/weights"], self[f"{group}/starts"])
        else:
            schedule = first_bound_schedule(self.time, tree)
        return Sampled(Formula(tree), points, schedule).mean(step)
