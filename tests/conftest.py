import os
import signal
import sys

import pytest
from biot_oc_cli import garbage
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")
# Or each command that a test starts would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# A shell starts background jobs with Ctrl-C ignored, which the tests of interruptions would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.register_profile("fuzz", deadline=2000, database=None, max_examples=30_000)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(items):
    """Tests on two ranks run last, one at a time: a rank that shares its core keeps the other waiting at every sum."""
    items.sort(key=lambda item: item.get_closest_marker("two_ranks") is not None)
    for item in items:
        if item.get_closest_marker("two_ranks"):
            item.add_marker(pytest.mark.xdist_group("two_ranks"))


def pytest_collection_finish():
    garbage.after_imports()  # now, and not at whichever test first runs a command
