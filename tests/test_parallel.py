import h5py
import numpy as np
import pytest
from helpers import CONTROLS, cli, process, small, summary_in, write
from meshes import grid, write_msh
from test_optimisers import LOADED

import biot_oc
from biot_oc.output.studies import read_convergence


def datasets(folder):
    found = {}
    with h5py.File(folder / "solution.h5") as file:
        file.visititems(lambda name, item: found.update({name: item[()]} if isinstance(item, h5py.Dataset) else {}))
    return found


def from_file(folder):
    return small(
        mesh={"file": str(write_msh(folder / "mesh.msh", grid("tet4"))), "refine": 1},
        material={"E": "1 + x", "nu": 0.3, "s0": 0, "kappa": 0.1},
        regions={"upper": {"material": {"kappa": [1, 1, 0.01]}}},
        boundary={
            "solid": [{"where": "floor", "displacement": [0, 0, 0]}],
            "fluid": [{"where": "top", "pressure": "t"}],
        },
        control={
            "gamma": 1e-3,
            "m_a": 0,
            "total": 0.2,
            "wells": {"a": {"at": [0.5, 0.5, 0.5], "radius": 0.2}, "b": {"where": "lower"}},
        },
        objective={"displacement": {"boundary": "top", "target": ["free", "free", 0]}},
        output={"probes": {"vertex": [0.5, 0, 0.5], "edge": [0.125, 0, 0], "top": [0.3, 0.3, 1]}},
    )


CONFIGS = {
    "distributed": lambda _: small(**LOADED, control={**CONTROLS["sparse-total"], "where": "x < 0.25 and y < 0.5"}),
    "degree 3": lambda _: small(elements={"degree": 3}, control=CONTROLS["varying"], solver={"method": "newton"}),
    "iterative": lambda _: small(solver={"linear": "iterative"}),
    "one cell": lambda _: small(
        mesh={"shape": "rectangle", "size": [1, 1], "cells": [1, 1], "cell_type": "quadrilateral"}
    ),
    "mesh file": from_file,
}


@pytest.mark.two_ranks
@pytest.mark.parametrize("name", CONFIGS)
def test_two_ranks_store_what_one_does(tmp_path, name):
    path = write(tmp_path, CONFIGS[name](tmp_path))
    biot_oc.solve(biot_oc.load_config(path, ["solver.tolerance=1e-8"]), tmp_path / "one", figures=False)
    output = cli("run", path, "-o", tmp_path / "two", "--no-figures", "--set", "solver.tolerance=1e-8", ranks=2).stdout
    assert output.count("Objective") == 1 and summary_in(tmp_path / "two")["ranks"] == 2
    one, two = datasets(tmp_path / "one"), datasets(tmp_path / "two")
    assert one.keys() == two.keys()
    for key, values in one.items():
        if values.dtype.kind != "f" or not np.isfinite(values).all():
            assert np.array_equal(values, two[key]), key
        elif key != "control/multiplier":  # which is all but 0, having been taken into the field
            assert np.abs(values - two[key]).max(initial=0) <= 1e-6 * np.abs(values).max(initial=1e-8), key
    assert summary_in(tmp_path / "two")["objective"] == pytest.approx(
        summary_in(tmp_path / "one")["objective"], rel=1e-7
    )


@pytest.mark.two_ranks
def test_convergence_on_two_ranks(tmp_path):
    for ranks in (1, 2):
        cli("convergence", "--levels", "2-3", "-o", tmp_path / str(ranks), "--no-figures", ranks=ranks)
    for one, two in zip(*(read_convergence(tmp_path / name).rows for name in "12"), strict=True):
        assert one.pop("pair") == two.pop("pair")
        assert one == pytest.approx(two, rel=1e-6, nan_ok=True)


@pytest.mark.two_ranks
@pytest.mark.parametrize("override", ["loads.sink=sqrt(1.9 - x - y)", "control.gama=1", "mesh={file: absent.msh}"])
def test_bad_input_on_any_rank_ends_all_with_one_message(tmp_path, override):
    finished = process("run", write(tmp_path, small()), "--set", override, cwd=tmp_path, ranks=2, status=2)
    assert finished.stderr.count("error:") == 1


@pytest.mark.two_ranks
def test_a_fault_on_one_rank_ends_all(tmp_path):
    prelude = """
import biot_oc_cli.main, biot_oc.solver.sweeps as sweeps
biot_oc_cli.main._PATIENCE = 0.5
right = sweeps.Sweeps.adjoint
sweeps.Sweeps.adjoint = lambda self, *a, **k: 1 / 0 if self.problem.comm.rank else right(self, *a, **k)
"""
    finished = process("run", write(tmp_path, small()), cwd=tmp_path, ranks=2, prelude=prelude, status=None)
    assert finished.returncode != 0 and "ZeroDivisionError" in finished.stderr
