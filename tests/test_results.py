import csv
import shutil
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest
from helpers import CONTROLS, SMALL, WELLS, cli, process, refusal, small, solved, summary_in, write

import biot_oc

FORMAT_1 = Path(__file__).parent / "data/format-1"
WITHOUT_DOLFINX = "import sys; sys.modules.update(dict.fromkeys(['dolfinx', 'petsc4py', 'mpi4py', 'basix', 'ufl']))"


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_layout(tmp_path):
    result = biot_oc.solve(small(output={**SMALL["output"], "every": 3}), tmp_path, figures=False)
    assert summary_in(tmp_path) == result.summary
    with h5py.File(tmp_path / "solution.h5") as file:
        shapes = {
            name: file[name].shape
            for name in ("time", "mesh/points", "mesh/cells", "state/u", "adjoint/r", "control/m", "state/stress")
        }
        assert list(shapes.values()) == [(5,), (25, 2), (32, 3), (5, 25, 2), (5, 25), (4, 25), (5, 32, 2, 2)]
        assert file.attrs["format_version"] == 2 and "dolfinx" in file.attrs["versions"]
        (vertex,) = np.flatnonzero((file["mesh/points"][:] == 0.5).all(axis=1))
        assert file["state/u"][:, vertex] == pytest.approx(result.probes["vertex"]["u"])
        assert file["control/m"][:] == pytest.approx(np.clip(-file["adjoint/r"][:-1] / 1e-3, -1, 1.5), abs=1e-5)
        pore = file["state/p"][-1][file["mesh/cells"][:]].mean(axis=1)[:, None, None] * np.eye(2)
        assert file["state/effective_stress"][-1] - pore == pytest.approx(file["state/stress"][-1])
        with meshio.xdmf.TimeSeriesReader(tmp_path / "solution.xdmf") as reader:
            reader.read_points_cells()
            assert [reader.read_data(index)[0] for index in range(reader.num_steps)] == [0, 0.75, 1]
            _, on_points, on_cells = reader.read_data(2)
        assert np.array_equal(on_points["u"], np.pad(file["state/u"][-1], ((0, 0), (0, 1))))
        assert np.array_equal(on_points["m"], file["control/m"][-1])
        stress = on_cells["stress"][0].reshape(-1, 3, 3)
        assert np.array_equal(stress[:, :2, :2], file["state/stress"][-1])
        assert np.array_equal(stress[:, 2], np.outer(file["state/stress_zz"][-1], [0, 0, 1]))
    rows = rows_of(tmp_path / "probes.csv")
    assert ",".join(rows[0]) == "t,probe,p,u_x,u_y,stress_xx,stress_yy,stress_xy,flux_x,flux_y,subsidence"
    assert len(rows) == 15
    assert float(rows[-3]["stress_xy"]) == result.summary["probes"]["inside"]["stress"][0][1]


@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"control": {**CONTROLS["sparse-total"], "m_a": "-floor_(t) - x", "where": "x > 0.5"}},
        {"elements": {"degree": 3}},
    ],
)
def test_m_rebuilt_from_the_file_equals_the_solvers(tmp_path, sections):
    (tmp_path / "q.csv").write_text("0,0.1\n0.6,1\n")
    config = small(**sections, tables={"floor_": tmp_path / "q.csv"})
    biot_oc.solve(config, tmp_path, figures=False)
    solution, stored = solved(config), biot_oc.read_result(tmp_path)
    (tmp_path / "q.csv").unlink()
    order = np.argsort(solution.problem.spaces.domain.cell_ids[solution.problem.control.rule.cells])
    for step in range(4):
        points, m = stored.control_at(step, stored["control/quadrature_points"])
        assert points == pytest.approx(solution.problem.control.rule.coordinates[order])
        assert m == pytest.approx(solution.control_on(step)[order], abs=1e-12)


def test_names_stay_text_everywhere(tmp_path):
    names = ["=1+1", "a/b.c", "[bold]x[/red]", "$\\oops{ & 50%", '<é> "q", 井', "_hidden"]
    wells = {name: {"at": [0.1 + index / 7, 0.5], "radius": 0.1} for index, name in enumerate(names)}
    config = small(
        control={"gamma": 1, "wells": wells},
        output={"probes": dict.fromkeys(names, (0.5, 0.5))},
        regions={names[2]: {"where": "all"}},
    )
    path = write(tmp_path, {**config, "output": {"probes": {name: [0.5, 0.5] for name in names}}})
    finished = cli("run", path, "-o", tmp_path)
    assert all(name in finished.stdout for name in names) and "Warning" not in finished.stderr
    assert names[2] in cli("check", path).stdout
    stored = biot_oc.read_result(tmp_path)
    assert stored.wells == stored.probes == list(summary_in(tmp_path)["wells"]) == names
    for table, column in (("wells.csv", "well"), ("probes.csv", "probe")):
        assert [row[column] for row in rows_of(tmp_path / table)[:6]] == ["'=1+1", *names[1:]]
    assert {path.name for path in tmp_path.glob("*.png")} == {
        "state.png",
        "adjoint.png",
        "probes.png",
        "wells.png",
        "subsidence.png",
        "budget.png",
        "optimiser.png",
    }


def test_wells_csv(tmp_path):
    rates = biot_oc.solve(small(control=CONTROLS["wells"]), tmp_path, figures=False).summary["wells"]
    rows = rows_of(tmp_path / "wells.csv")
    assert rows[4] == {"t_start": "0.25", "t_end": "0.5", "well": "middle", "rate": repr(rates["middle"][1])}
    assert len(rows) == 4 * len(WELLS) and biot_oc.read_result(tmp_path)["control/m"].T.tolist() == list(rates.values())


def test_format_1_opens_whole_and_plots_without_dolfinx(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    stored = biot_oc.read_result(tmp_path)
    assert stored.format_version == 1 and stored.probes == ["église"] and stored["discrete/solid/u"].shape == (3, 25, 2)
    assert stored["probes/p"][-1, 0] == stored.summary["probes"]["église"]["p"]
    weights = stored["control/quadrature_weights"] / 4  # each cell's Jacobian
    square = sum(
        (stored.control_at(step, stored["control/quadrature_points"])[1] ** 2 @ weights).sum() / 2 for step in (0, 1)
    )
    assert np.sqrt(square) == pytest.approx(stored.summary["control"]["l2_norm"], rel=1e-12)
    drawn = process("plot", tmp_path, prelude=WITHOUT_DOLFINX).stdout.split()
    assert {Path(name).stem for name in drawn} == {
        "state",
        "adjoint",
        "control",
        "probes",
        "optimiser",
        "subsidence",
        "report",
        "convergence",
        "sweep",
    }


def test_a_newer_format_or_a_damaged_file_is_refused_by_name(tmp_path):
    shutil.copy(FORMAT_1 / "solution.h5", tmp_path)
    with h5py.File(tmp_path / "solution.h5", "r+") as file:
        file.attrs["format_version"] = 99
    assert "format version 99" in refusal(tmp_path, biot_oc.plot)
    (tmp_path / "solution.h5").write_bytes((FORMAT_1 / "solution.h5").read_bytes()[:5000])
    assert "not a whole biot-oc result" in refusal(tmp_path, biot_oc.read_result)


def test_without_dolfinx_help_works_and_a_solve_says_how_to_get_it(tmp_path):
    assert "biot-oc run wellfield.yaml" in process("--help", prelude=WITHOUT_DOLFINX).stdout
    assert process("--version", prelude=WITHOUT_DOLFINX).stdout == f"biot-oc {biot_oc.__version__}\n"
    process("init", cwd=tmp_path, prelude=WITHOUT_DOLFINX)
    message = process("run", "wellfield.yaml", cwd=tmp_path, prelude=WITHOUT_DOLFINX, status=1).stderr
    assert "[fenicsx]" in message and "conda" in message


def test_a_stored_control_is_rebuilt_with_the_bounds_that_it_was_solved_with(tmp_path):
    """The upper bound is 1 for a twentieth of the one step, which the first release's three points missed."""
    old = biot_oc.read_result(FORMAT_1 / "pulsed-bound")
    biot_oc.solve(old.config, tmp_path, figures=False)
    for result, bound in ((old, 0.01), (biot_oc.read_result(tmp_path), 0.06)):
        assert result.control_at(0, [[0.3, 0.3]])[1].max() == pytest.approx(bound) == result["control/m"].max()
