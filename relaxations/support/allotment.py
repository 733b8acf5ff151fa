"""The memory and the cores that this process may use, which on a cluster are not the machine's.

The files are those of the kernel's documentation of cgroup v1 and v2.
"""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

PROCESS = Path("/proc/self")
MEMORY_FILES = (
    ("memory.max", "memory.current", r"^(?:in)?active_file (\d+)"),
    ("memory.high", "memory.current", r"^(?:in)?active_file (\d+)"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", r"^total_(?:in)?active_file (\d+)"),
)
"""A limit, the usage, and the lines of memory.stat for cache, which the kernel gives back."""


def available_memory() -> float:
    """Return the free bytes under the tightest of the machine, each cgroup and `ulimit`."""
    rooms = [psutil.virtual_memory().available, *_room_in_groups(), *_room_under_ulimit()]
    return float(max(min(rooms), 0))


def own_cores() -> list[int]:
    """Return the numbers of the cores on which this process may run."""
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def usable_cores() -> int:
    """Return how many of those it can keep busy, under each cgroup's quota of processor time."""
    quotas = []
    for folder in _groups("cpu"):
        words = _text(folder / "cpu.max").split() or [
            _text(folder / f"cpu.cfs_{name}_us").strip() for name in ("quota", "period")
        ]
        if len(words) == 2 and all(map(str.isdigit, words)):  # no quota reads "max" or "-1"
            quotas.append(math.ceil(int(words[0]) / int(words[1])))
    return min([len(own_cores()), *quotas])


def _room_in_groups() -> Iterator[int]:
    for folder in _groups("memory"):
        for limit_file, usage_file, cache_line in MEMORY_FILES:
            if (limit := _text(folder / limit_file).strip()).isdigit():
                cache = re.findall(cache_line, _text(folder / "memory.stat"), re.MULTILINE)
                used = int(_text(folder / usage_file) or 0) - sum(map(int, cache))
                yield int(limit) - max(used, 0)


def _room_under_ulimit() -> Iterator[int]:
    if sys.platform == "linux":  # other systems do not enforce these
        process = psutil.Process()
        for kind, field in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield limit - getattr(process.memory_info(), field)


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folder of this process's group and of each visible group above it."""
    group_of = {}
    for line in _text(PROCESS / "cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controller in controllers.split(",") or not controllers:
            group_of["cgroup" if controllers else "cgroup2"] = Path(group)
    mounts = r"^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    for root, place, kind, options in re.findall(mounts, _text(PROCESS / "mountinfo"), re.M):
        if kind in group_of and (kind == "cgroup2" or controller in options.split(",")):
            own = group_of[kind]  # a container mounts its own group as the top
            below = own.relative_to(root) if own.is_relative_to(root) else Path()
            yield from (Path(place, each) for each in (below, *below.parents))


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text("utf-8", "replace")
    return ""
