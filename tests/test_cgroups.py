"""Memory limits are read along the process's own control group, from mock trees."""

import math
from types import SimpleNamespace

import pytest
from helpers import refusal, state_only

import biot_oc
from biot_oc import memory
from biot_oc.cgroups import Allowance, joint_room, own_allowances
from biot_oc.parallel import Alone

GB = 10**9
NO_V1_LIMIT = 2**63 - 4096
V2_MOUNT = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1_MOUNTS = """33 32 0:30 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu
36 32 0:33 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory
42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw"""


def v2(limit="max", used=0, stat="", high="max"):
    return {"memory.max": limit, "memory.high": high, "memory.current": used, "memory.stat": stat}


def v1(limit=NO_V1_LIMIT, used=0, stat=""):
    return {"memory.limit_in_bytes": limit, "memory.usage_in_bytes": used, "memory.stat": stat}


def allowances(root, membership, mounts, groups):
    folders = {f"sys/fs/cgroup/{path}": files for path, files in groups.items()}
    for folder, files in {"proc/self": {"cgroup": membership, "mountinfo": mounts}, **folders}.items():
        (root / folder).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (root / folder / name).write_text(f"{content}\n")
    return own_allowances(root)


# name: (/proc/self/cgroup, mounts, groups, GB left)
SYSTEMS = {
    "a job's limit above the task": (
        "0::/slurm/job_7/step_0/task_0",
        V2_MOUNT,
        {"slurm/job_7": v2(8 * GB, 3 * GB), "slurm/job_7/step_0/task_0": v2(used=GB), "slurm/job_8": v2(GB)},
        5,
    ),
    "a larger limit with less left": ("0::/a/b", V2_MOUNT, {"a": v2(64 * GB, 62 * GB), "a/b": v2(8 * GB, GB)}, 2),
    "cached files, but not shared memory": (
        "0::/a",
        V2_MOUNT,
        {"a": v2(8 * GB, 8 * GB, f"file {7 * GB}\nshmem {GB}\nactive_file {2 * GB}\ninactive_file {4 * GB}")},
        6,
    ),
    "throttled": ("0::/a", V2_MOUNT, {"a": v2(8 * GB, GB, high=4 * GB)}, 3),
    "past the limit": ("0::/a", V2_MOUNT, {"a": v2(GB, 2 * GB)}, 0),
    "no limit": ("0::/a", V2_MOUNT, {"a": v2(used=GB)}, math.inf),
    "a container's namespace": ("0::/", V2_MOUNT, {"": v2(4 * GB, GB)}, 3),
    "a group that the container does not show": ("0::/host/box", V2_MOUNT, {"": v2(4 * GB, GB)}, 3),
    "no list of mounts": ("0::/pod:7", "", {"pod:7": v2(4 * GB, GB)}, 3),
    "mounted elsewhere": (
        "0::/a",
        V2_MOUNT.replace("/sys/fs/cgroup", r"/sys/fs/cgroup/my\040groups"),
        {"my groups/a": v2(4 * GB, GB)},
        3,
    ),
    "version 1 beside version 2": (
        "4:memory:/slurm/job_7/step_0\n1:cpu:/other\n0::/other",
        V1_MOUNTS,
        {
            "memory": v1(used=30 * GB),
            "memory/slurm/job_7": v1(8 * GB, 7 * GB, f"inactive_file 0\ntotal_inactive_file {4 * GB}"),
            "memory/slurm/job_7/step_0": v1(used=GB),
            "memory/other": v1(GB),
        },
        5,
    ),
    "version 1, mounted from the container's group": (
        "4:cpu,memory:/docker/box/inner",
        "36 32 0:33 /docker/box /sys/fs/cgroup/memory ro - cgroup cgroup rw,cpu,memory",
        {"memory": v1(8 * GB, GB), "memory/inner": v1(4 * GB, GB)},
        3,
    ),
    "version 1, limited by a hidden group": (
        "4:memory:/",
        V1_MOUNTS,
        {"memory": v1(used=GB, stat=f"hierarchical_memory_limit {4 * GB}")},
        3,
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_least_of_limit_less_usage_is_left(tmp_path, name):
    *system, left = SYSTEMS[name]
    assert joint_room([allowances(tmp_path, *system)]) == left * GB


def test_a_system_without_control_groups_has_no_limit(tmp_path):
    assert joint_room([own_allowances(tmp_path)]) == math.inf


@pytest.mark.parametrize(
    ("groups", "left"),
    [(["job/a", "job/a"], 2), (["job/a", "job/b"], 5), (["job/a", "job/b", "job/c"], 6), (["job/a", "job"], 6)],
)
def test_ranks_on_one_machine_count_a_shared_limit_once(tmp_path, groups, left):
    limits = {"job": v2(6 * GB), "job/a": v2(2 * GB), "job/b": v2(3 * GB), "job/c": v2(3 * GB)}
    ranks = [allowances(tmp_path, f"0::/{group}", V2_MOUNT, limits) for group in groups]
    assert joint_room(ranks) == left * GB


def test_containers_add_up_as_far_as_their_machines_allow(tmp_path):
    containers = [allowances(tmp_path / name, "0::/", V2_MOUNT, {"": v2(4 * GB)}) for name in "ab"]

    def room_on(*machines):
        ranks = zip(machines, containers, strict=True)
        return joint_room([[Allowance(machine, 5 * GB), *groups] for machine, groups in ranks])

    assert room_on("one", "one") == 5 * GB
    assert room_on("one", "two") == 8 * GB


def test_a_jobs_limit_decides_the_solver(tmp_path, monkeypatch):
    config = state_only(mesh={"shape": "rectangle", "size": [1, 1], "cells": [40, 40]})
    monkeypatch.setattr(memory.psutil, "virtual_memory", lambda: SimpleNamespace(available=64 * GB))

    def leave(room):
        job = allowances(tmp_path, "0::/job", V2_MOUNT, {"job": v2(8 * GB, 8 * GB - room)})
        monkeypatch.setattr(memory, "own_allowances", lambda: job)
        assert memory.available(Alone) == room

    leave(GB // 2)
    assert biot_oc.check(config).linear_solver == "direct"
    leave(GB // 3)
    assert biot_oc.check(config).linear_solver == "iterative"
    leave(GB // 10)
    assert "but 0.1 GB is available" in refusal(config)
