"""The memory that Linux's control groups leave to a process. Slurm, systemd and containers set their limits there."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath


@dataclass(frozen=True)
class Allowance:
    """Bytes that the processes of one group, or of one machine, can still take between them."""

    holder: object  # equal for all who share the allowance
    room: float


@dataclass(frozen=True)
class _Version:
    """Where one version of control groups keeps its figures."""

    file_system: str
    usual_mount: str
    limit_files: tuple[str, ...]
    usage_file: str
    cache_statistics: tuple[str, ...]


_V1 = _Version(
    file_system="cgroup",
    usual_mount="/sys/fs/cgroup/memory",
    limit_files=("memory.limit_in_bytes",),
    usage_file="memory.usage_in_bytes",
    cache_statistics=("total_active_file", "total_inactive_file"),
)
_V2 = _Version(
    file_system="cgroup2",
    usual_mount="/sys/fs/cgroup",
    limit_files=("memory.max", "memory.high"),  # past the second a process is not killed, but all but stopped
    usage_file="memory.current",
    cache_statistics=("active_file", "inactive_file"),
)


def own_allowances(root: Path = Path("/")) -> list[Allowance]:
    """One for each group that holds this process, outermost first. `root` is where /proc and /sys are."""
    version, group = _own_group(root)
    allowances = []
    for folder in _folders_down_to(group, version, root):
        with suppress(OSError):
            # Every container calls its own group "/", so only the inode tells whether two ranks share one.
            status = folder.stat()
            allowances.append(Allowance((status.st_dev, status.st_ino), _room(folder, version)))
    return allowances


def joint_room(processes: Sequence[Sequence[Allowance]]) -> float:
    """What processes can take together, given each one's allowances, outermost first. A shared one counts once."""
    if not all(processes):  # nothing further limits one of them
        return math.inf
    by_holder = defaultdict(list)
    for allowances in processes:
        by_holder[allowances[0].holder].append(allowances)
    total = 0.0
    for members in by_holder.values():
        shared = min(allowances[0].room for allowances in members)
        within = joint_room([allowances[1:] for allowances in members])
        total += min(shared, within)
    return total


def _own_group(root: Path) -> tuple[_Version, PurePosixPath]:
    """A system may have both versions. Memory then belongs to the first, if that lists it."""
    unified = "/"
    for line in _lines(root / "proc/self/cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if "memory" in controllers.split(","):
            return _V1, PurePosixPath(path)
        if not controllers:
            unified = path
    return _V2, PurePosixPath(unified)


def _folders_down_to(group: PurePosixPath, version: _Version, root: Path) -> list[Path]:
    """A container's mount may begin part of the way down, and then hides the groups above it."""
    mounts = list(_mounts(version, root)) or [(PurePosixPath("/"), version.usual_mount)]
    candidates = []
    for first_group, mount_point in mounts:
        top = root / mount_point.lstrip("/")
        is_shown = group.is_relative_to(first_group) and ".." not in group.parts
        names = group.relative_to(first_group).parts if is_shown else ()
        folders = [top.joinpath(*names[:depth]) for depth in range(len(names) + 1)]
        candidates.append((is_shown, [folder for folder in folders if os.path.isdir(folder)]))
    _, fullest = max(candidates, key=lambda candidate: (candidate[0], len(candidate[1])))
    return fullest


def _mounts(version: _Version, root: Path) -> Iterator[tuple[PurePosixPath, str]]:
    """For each mount of the memory controller, the group at its top and where it is mounted."""
    for line in _lines(root / "proc/self/mountinfo"):
        mount, _, source = line.partition(" - ")
        file_system, options = source.partition(" ")[0], source.rpartition(" ")[2].split(",")
        if file_system == version.file_system and (version is _V2 or "memory" in options):
            first_group, mount_point = map(_unescaped, mount.split(" ")[3:5])
            yield PurePosixPath(first_group), mount_point


def _unescaped(path: str) -> str:
    """The list of mounts writes blanks and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _room(folder: Path, version: _Version) -> float:
    statistics = _statistics(folder)
    limits = [_number(folder / name, otherwise=math.inf) for name in version.limit_files]
    # Version 1 also reports the least limit of the groups above, hidden ones included.
    limits.append(statistics.get("hierarchical_memory_limit", math.inf))
    # Files that were read or written count as usage, but the kernel drops them before it refuses memory.
    cache = sum(statistics.get(name, 0) for name in version.cache_statistics)
    used = max(_number(folder / version.usage_file, otherwise=0) - cache, 0)
    return max(min(limits) - used, 0)


def _statistics(folder: Path) -> dict[str, float]:
    rows = (line.partition(" ") for line in _lines(folder / "memory.stat"))
    return {name: float(value) for name, _, value in rows if value.isdecimal()}


def _number(file: Path, otherwise: float) -> float:
    """A group without a limit has no such file, or the word "max" in it."""
    text = "".join(_lines(file))
    return float(text) if text.isdecimal() else otherwise


def _lines(file: Path) -> list[str]:
    try:
        return os.fsdecode(file.read_bytes()).splitlines()
    except OSError:
        return []
