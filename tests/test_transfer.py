"""Arrays of a mesh's size pass between ranks in chunks, and never in a pickle."""

import numpy as np
import pytest
from helpers import process, small, state_only, write
from meshes import Grid, grid, write_msh

# A chunk that divides neither rows nor numbers.
SMALL_CHUNKS = """
import numpy as np, biot_oc.transfer as transfer
from biot_oc.fem import MPI
comm, transfer._CHUNK_BYTES = MPI.COMM_WORLD, 1001
"""
ROUND_TRIPS = """
from biot_oc.fem.integration.gather import collect
for counts in ([700, 301], [0, 500], [500, 0], [0, 0]):
    for dtype in (float, np.int32, bool):
        whole = np.random.default_rng(0).integers(0, 3, (2, sum(counts), 3)).astype(dtype)
        own = np.split(whole, counts[:1], axis=1)[comm.rank]
        expected = whole[:, :0] if comm.rank else whole
        np.testing.assert_array_equal(collect(comm, own), expected, strict=True)
        arguments = (np.empty(0), None) if comm.rank else (whole[1], np.array(counts))
        np.testing.assert_array_equal(transfer.scatter_rows(comm, *arguments), own[1], strict=True)
mixed = transfer.gather_rows(comm, np.array([0.5] if comm.rank else [1]))
assert mixed.tolist() == ([] if comm.rank else [1, 0.5])
"""
SHARES = """
from biot_oc.fem.mesh.shares import Shares
shares = Shares(comm, np.array([[4, 0, 7], [5, 1]][comm.rank]))
assert shares.of_values(10 * np.arange(0 if comm.rank else 8)).tolist() == [[40, 0, 70], [50, 10]][comm.rank]
groups = {"both": np.array([0, 1, 2, 4, 9]), "one": np.array([5]), 3: np.array([], int)}
found = {label: own.tolist() for label, own in shares.of_groups({} if comm.rank else groups).items()}
assert found == [{"both": [1, 0], "one": [], 3: []}, {"both": [1], "one": [0], 3: []}][comm.rank]
"""
# Stands in for the 2 GiB of MPI 3: less than the mesh below needs for four bytes a cell.
SMALL_PICKLES = """
import pickle
def dumps(value, *protocol):
    message = pickle.dumps(value, *protocol)
    assert len(message) < 3000, f"a pickle of {len(message)} bytes"
    return message
MPI.pickle.__init__(dumps, pickle.loads)
"""


@pytest.mark.two_ranks
@pytest.mark.parametrize("checks", [ROUND_TRIPS, SHARES], ids=["arrays", "groups"])
def test_two_ranks_get_exactly_what_is_theirs(checks):
    process("--version", ranks=2, prelude=SMALL_CHUNKS + checks)


@pytest.mark.two_ranks
def test_a_run_pickles_nothing_of_the_meshs_size(tmp_path):
    config = small(
        mesh={"file": str(write_msh(tmp_path / "mesh.msh", grid("tri3"))), "refine": 4},
        regions={"upper": {"material": {"kappa": 1}}},
        control={"gamma": 1, "where": "lower"},
    )
    process("run", write(tmp_path, config), "--no-figures", cwd=tmp_path, ranks=2, prelude=SMALL_CHUNKS + SMALL_PICKLES)
    assert (tmp_path / "results/case/solution.h5").exists()


@pytest.mark.two_ranks
def test_two_ranks_name_a_loose_piece_without_pickling_it(tmp_path):
    square = grid("quad4", bulge=0, groups=False)
    beside = [(*block[:2], block[2] + len(square.points), []) for block in square.blocks]
    pair = Grid(np.concatenate([square.points, square.points + np.array([3, 0, 0])]), square.blocks + beside, {})
    config = state_only(
        mesh={"file": str(write_msh(tmp_path / "mesh.msh", pair)), "refine": 4},
        boundary={"solid": [{"where": "left", "displacement": [0, 0]}]},
    )
    message = process("check", write(tmp_path, config), ranks=2, prelude=SMALL_CHUNKS + SMALL_PICKLES, status=2).stderr
    assert "in the piece at (3, 0), one of the mesh's 2 unconnected pieces" in message
