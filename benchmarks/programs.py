"""Runs what the benchmarks compare: biot-oc, its releases, and the baselines. The Makefile sets those up."""

import json
import sys
import tempfile
from pathlib import Path

from processes import measure

ROOT, BIN = Path(__file__).parent.parent, Path(sys.executable).parent
RELEASES, BASELINES_PYTHON = ROOT / ".release", ROOT / ".venv-baselines/bin/python"


def ours(command, config, *overrides, ranks=1, options=(), keep_in=None, **more):
    """The measurement and the summary of one whole `biot-oc` process, its result files included.

    A config is a dict, a path, or the name of one of the tests' cases. A process that was stopped has no summary.
    """
    with tempfile.TemporaryDirectory() as folder:
        path, output = ROOT / f"tests/cases/{config}.yaml" if isinstance(config, str) else config, keep_in or folder
        if isinstance(config, dict):
            path = Path(folder, "case.yaml")
            path.write_text(json.dumps(config))
        line = [BIN / "biot-oc", command, path, "-o", output, "--no-figures", *options]
        line += [f"--set={each}" for each in overrides]
        measured = measure([BIN / "mpiexec", "-n", ranks, *line] if ranks > 1 else line, ranks, **more)
        return measured, None if measured.stopped else json.loads(Path(output, "summary.json").read_text())


def repeated(count, *arguments):
    """After one more run that warms the caches."""
    _, *runs = (ours(*arguments) for _ in range(count + 1))
    return runs


def median(runs):
    """The slower one, if there are two."""
    return sorted(runs, key=lambda run: run[0].seconds)[len(runs) // 2]


def release(*arguments, commit="a4c6c39", patience=None):
    if not (RELEASES / commit / "ready").exists():  # or today's code would run in its place
        sys.exit(f"the release is missing; run `make .release/{commit}/ready`")
    return ours(*arguments, patience=patience, PYTHONPATH=str(RELEASES / commit))


def baseline(script, *arguments, rival=None):
    """The measurement, and what the script printed."""
    measured = measure([BASELINES_PYTHON, ROOT / "benchmarks/baselines" / script, *arguments], rival=rival)
    return measured, json.loads(measured.output)
