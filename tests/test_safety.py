"""Kills, Ctrl-C and full disks lose nothing."""

import os
import resource

import pytest
from helpers import CONTROLS, cli, process, refusal, small, summary_in, write

import biot_oc
from biot_oc.output.studies import read_convergence


def signal_at(target, name="SIGKILL", call=1):
    """A prelude that signals its own process at the given call of `module:attribute`."""
    module, attribute = target.split(":")
    return f"""
import itertools, os, signal, {module} as module
calls, right = itertools.count(1), module.{attribute}
def interrupted(*args, **keywords):
    if next(calls) == {call}:
        os.kill(os.getpid(), signal.{name})
    return right(*args, **keywords)
module.{attribute} = interrupted
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.startswith(".")}


@pytest.fixture
def earlier(tmp_path):
    """The arguments of a run into a folder that holds an earlier result, and that result."""
    biot_oc.solve(small(control=CONTROLS["wells"]), tmp_path / "out", figures=False)
    arguments = [
        "run",
        write(tmp_path, small(control={"gamma": 1, "wells": CONTROLS["wells"]["wells"]})),
        "-o",
        tmp_path / "out",
        "--no-figures",
    ]
    return arguments, tmp_path / "out", contents(tmp_path / "out")


@pytest.mark.parametrize(
    ("target", "name", "status"),
    [
        ("biot_oc.output.solution:write_rows", "SIGKILL", -9),
        ("biot_oc.output.tables:write_wells", "SIGINT", 130),
        ("os:fsync", "SIGTERM", -15),
    ],
)
def test_a_signal_while_writing_leaves_the_old_result(earlier, target, name, status):
    arguments, folder, old = earlier
    process(*arguments, prelude=signal_at(target, name), status=status)
    assert contents(folder) == old
    assert biot_oc.solve(small(), folder, figures=False).converged
    tables = {"budget.csv", "probes.csv", "wells.csv"}
    assert set(os.listdir(folder)) == {*tables, "solution.h5", "solution.xdmf", "summary.json"}


@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_signal_while_files_are_moved_leaves_the_new_result(earlier, name, status):
    arguments, folder, old = earlier
    process(*arguments, prelude=signal_at("os:replace", name, call=3), status=status)
    stored = biot_oc.read_result(folder)
    assert stored.config["control"]["gamma"] == 1 and stored.summary == summary_in(folder)
    assert sorted(os.listdir(folder)) == sorted(old) and contents(folder)["wells.csv"] != old["wells.csv"]


@pytest.mark.parametrize("share", [0.02, 0.5, 0.98])
def test_a_full_disk_leaves_the_old_result(earlier, share):
    arguments, folder, old = earlier
    limit = int(share * len(old["solution.h5"]))
    # The limit starts after MPI has made its own files.
    prelude = f"import resource, biot_oc.fem; resource.setrlimit({resource.RLIMIT_FSIZE}, ({limit}, {limit}))"
    assert "could not be written" in process(*arguments, prelude=prelude, status=1).stderr
    assert contents(folder) == old and len(os.listdir(folder)) == len(old)


def test_the_next_run_works_after_a_kill_while_compiling(tmp_path):
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache")}
    arguments = ["check", write(tmp_path, small())]
    process(*arguments, prelude=signal_at("cffi:FFI.compile"), status=-9, env=environment)
    assert list(tmp_path.glob("cache/**/*.c")) and not list(tmp_path.glob("cache/**/*.cached"))
    process(*arguments, env=environment)
    compiled = set(tmp_path.glob("cache/**/*.so"))
    process(
        *arguments,
        "--set",
        "material.E=7",
        "--set",
        "loads.sink=sin(x*t)",
        "--set",
        "mesh.cells=[3,5]",
        env=environment,
    )
    assert set(tmp_path.glob("cache/**/*.so")) == compiled  # other numbers and formulas compile nothing


def test_an_interrupted_study_resumes(tmp_path):
    arguments = ["convergence", "--levels", "1-3", "--pair", "taylor-hood", "-o", tmp_path, "--no-figures"]
    kill = signal_at("biot_oc.studies.convergence:solve_problem", call=3)
    process(*arguments, prelude=kill, status=-9)
    partial = read_convergence(tmp_path)
    assert [row["level"] for row in partial.rows] == [1, 2] and not partial.complete
    assert (
        "resuming" in process(*arguments, prelude=signal_at("biot_oc.studies.convergence:solve_problem", call=2)).stderr
    )
    study = read_convergence(tmp_path)
    assert (
        study.complete and study.rows[1] == partial.rows[1] and study.rows[2]["rate_u"] == pytest.approx(1.79, abs=0.01)
    )
    assert (tmp_path / "errors.tex").read_text().count("\\\\") == 4
    process(
        *arguments, "--levels", "0,4", prelude=signal_at("biot_oc.studies.convergence:solve_problem", call=2), status=-9
    )
    assert [row["level"] for row in read_convergence(tmp_path).rows] == [0, 1, 2, 3]
    assert "resuming" not in cli(*arguments, "--set", "material.nu=0.3").stderr


def test_a_folder_that_cannot_be_written_is_found_before_any_work(tmp_path):
    (tmp_path / "file").touch()
    events = []
    assert "cannot be written" in refusal(
        small(), lambda config: biot_oc.solve(config, tmp_path / "file/out", listener=events.append)
    )
    assert events == []


def test_one_command_never_overwrites_anothers_files(earlier):
    _, folder, old = earlier
    assert "holds results of `run`" in refusal(small(), lambda config: biot_oc.simulate(config, folder))
    biot_oc.sweep(small(), [1], folder, figures=False)
    assert contents(folder).items() > old.items()


def test_init_never_overwrites_a_users_work(tmp_path):
    cli("init", cwd=tmp_path)
    (tmp_path / "demand.csv").write_text("0,1\n")
    assert "demand.csv" in cli("init", cwd=tmp_path, status=2).stderr
    assert (tmp_path / "demand.csv").read_text() == "0,1\n"


def test_a_users_own_files_in_the_output_folder_are_safe(tmp_path):
    for name in ("wells.csv", "control.png"):
        (tmp_path / name).write_text("0,1\n")
    config = small(tables={"q": tmp_path / "wells.csv"})
    assert "would replace this input" in refusal(config, lambda config: biot_oc.solve(config, tmp_path))
    biot_oc.simulate(small(), tmp_path, figures=False)
    assert contents(tmp_path).items() > {"wells.csv": b"0,1\n", "control.png": b"0,1\n"}.items()
