"""Builds that cannot work are named at the start, and the lower bounds are of versions that do work."""

import subprocess
import sys
import tomllib
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from helpers import ROOT, cli, process, small, write

import biot_oc
from biot_oc.fem.installation import require_usable


def petsc(scalar=np.float64, packages=("mumps",)):
    return SimpleNamespace(ScalarType=scalar, Sys=SimpleNamespace(hasExternalPackage=packages.__contains__))


@pytest.mark.parametrize(
    ("version", "build", "fault"),
    [
        ("0.11.0", petsc(np.complex128), "PETSc is built for complex128 numbers"),
        ("0.11.0", petsc(np.float32), "PETSc is built for float32 numbers"),
        ("0.11.0", petsc(packages=("superlu",)), "PETSc is built without MUMPS"),
        ("0.10.0.post2", petsc(), "DOLFINx is version 0.10.0.post2"),
        ("0.9.0", petsc(packages=()), "DOLFINx is version 0.9.0 and PETSc is built without MUMPS"),
    ],
)
def test_an_unusable_build_is_told_what_to_install(version, build, fault):
    with pytest.raises(biot_oc.MissingDependencyError) as caught:
        require_usable(version, build)
    assert f"but here {fault}.\n" in str(caught.value)
    assert "fenics-dolfinx=0.11 petsc4py 'petsc=*=*real*'" in str(caught.value)


def test_only_a_later_dolfinx_gets_a_warning(recwarn):
    for version in ("0.11.0", "0.11.2.post1", "0.12.0.dev0"):
        require_usable(version, petsc())
    assert [str(warning.message) for warning in recwarn] == [
        "biot-oc is not tested with DOLFINx 0.12.0.dev0; if it fails, install DOLFINx 0.11"
    ]


def test_a_complex_petsc_ends_a_run_before_any_work(tmp_path):
    prelude = "import mpi4py.MPI, dolfinx, numpy; from petsc4py import PETSc; PETSc.ScalarType = numpy.complex128"
    message = process("run", write(tmp_path, small()), cwd=tmp_path, prelude=prelude, status=1).stderr
    assert message.startswith("error: solving needs DOLFINx 0.11") and "complex128" in message
    assert not (tmp_path / "results").exists()


def test_typer_and_click_agree_that_an_argument_is_missing():
    assert "Missing argument" in cli("run", status=2).stderr


def test_threadpoolctl_finds_the_blas_of_numpys_wheel():
    from threadpoolctl import threadpool_info

    blas = np.show_config(mode="dicts")["Build Dependencies"]["blas"]
    if blas["name"] != "scipy-openblas":
        pytest.skip("this NumPy is not a wheel with its own OpenBLAS")
    assert any("scipy_openblas64" in library["filepath"] for library in threadpool_info())


def lowest_versions(pyproject):
    script = ROOT / "scripts/lowest-versions.py"
    return subprocess.run([sys.executable, script, pyproject], capture_output=True, text=True)


def test_lower_bounds_become_exact_versions(tmp_path):
    extras = '[project.optional-dependencies]\nmore = ["c>=3", "d", "e==5"]'
    (tmp_path / "good.toml").write_text(f'[project]\ndependencies = ["a>=1.2", "b-b[x] <3, >= 2.0.1"]\n{extras}')
    assert lowest_versions(tmp_path / "good.toml").stdout.split() == ["a==1.2", "b-b==2.0.1", "c==3"]
    (tmp_path / "bad.toml").write_text(f'[project]\ndependencies = ["a>=1", "b"]\n{extras}')
    finished = lowest_versions(tmp_path / "bad.toml")
    assert finished.returncode == 1 and "give a lower bound (>=) for b" in finished.stderr


def test_conda_has_the_bounds_that_pip_has():
    *listed, by_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    conda = {entry.replace("matplotlib-base", "matplotlib") for entry in [*listed, *by_pip["pip"]]}
    assert set(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]) <= conda
