"""What a command leaves unloaded."""

from helpers import process, small, write

AT_EXIT = """
import atexit, sys
@atexit.register
def report():
    import numpy
    print("loaded:", "numpy.f2py.crackfortran" in sys.modules)
    print("usable:", numpy.f2py.get_include().endswith("src"))
"""


def test_unused_parts_of_numpy_load_only_on_demand(tmp_path):
    run = process("run", write(tmp_path, small()), "-o", tmp_path / "out", "--no-figures", prelude=AT_EXIT)
    assert run.stdout.splitlines()[-2:] == ["loaded: False", "usable: True"]
