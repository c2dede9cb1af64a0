"""Whether a problem fits in memory, and with which solver."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PurePosixPath

from meterbar.core.errors import ComputationError, InputError

#: Bytes of each rank's libraries.
_BASE = 0.2e9
_PROC = Path("/proc")
#: The file that holds a control group's limit, by the type of its file system.
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}
#: The bytes of one rank, and the number of ranks, while they solve apart on one node.
_SHARE: ContextVar[tuple[float, int] | None] = ContextVar("share", default=None)


def choose_method(dofs: float, degree: int, ranks: int) -> str:
    """The method: "direct" where a factorisation fits, else "iterative". Refuses what fits neither.

    The constants are fitted to peak memory in ``benchmarks/scaling.py``, and err on the high side.
    All `ranks` are taken to be on this node.
    """
    limit, origin = _limit()
    entries = dofs * (degree + 1) * (degree + 2) * (degree + 3) / 2.4
    common = ranks * (_BASE + 200 * dofs) + 38 * entries
    if common + 110 * dofs ** (4 / 3) <= limit:
        return "direct"
    needed = common + 20 * entries
    if needed <= limit:
        return "iterative"
    raise ComputationError(
        f"This mesh has about {dofs:,.0f} degrees of freedom and needs about {needed / 1e9:.1f} GB,"
        f" but the limit is {limit / 1e9:.1f} GB. Choose a lower accuracy or a coarser mesh. The"
        f" limit is {origin}."
    )


@contextmanager
def sharing_memory(ranks: int) -> Iterator[None]:
    """Inside, this process is one of `ranks` on its node that each solve a problem of their own.

    The memory is measured now, before any of them has taken its part.
    """
    token = _SHARE.set((_node_memory() / ranks, ranks) if ranks > 1 else None)
    try:
        yield
    finally:
        _SHARE.reset(token)


def _limit() -> tuple[float, str]:
    """The bytes that a solve may use, and where that figure comes from."""
    if chosen := os.environ.get("METERBAR_MEMORY_GB"):
        with suppress(ValueError):
            if float(chosen) > 0:
                return float(chosen) * 1e9, "METERBAR_MEMORY_GB"
        raise InputError(f"METERBAR_MEMORY_GB: '{chosen}' is not a positive number, as 16 is.")
    origin = "the memory that is free for this job"
    if share := _SHARE.get():
        return share[0], f"{origin}, divided among {share[1]} ranks: fewer would each have more"
    return _node_memory(), f"{origin}, or METERBAR_MEMORY_GB if that is set"


def _node_memory() -> float:
    """Bytes, for all of this job's processes on this node together."""
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    free = re.findall(r"MemAvailable:\s*(\d+) kB", _text(_PROC / "meminfo"))
    return min(physical, *(1024 * int(kB) for kB in free), *_cgroup_limits(), _slurm_limit())


def _cgroup_limits() -> Iterator[int]:
    """Of this process's control group and of each group above it, such as its job's."""
    groups = {}
    for line in _text(_PROC / "self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in _text(_PROC / "self/mountinfo").splitlines():
        mount, _, system = line.partition(" - ")
        kind, (root, folder) = system.partition(" ")[0], mount.split()[3:5]
        if kind in groups:
            # A container has only its own group mounted, as the top.
            inner = groups[kind].relative_to(root) if groups[kind].is_relative_to(root) else Path()
            for level in (inner, *inner.parents):
                limit = _text(Path(folder, level, _LIMIT_FILES[kind])).strip()
                if limit.isdecimal():
                    yield int(limit)


def _slurm_limit() -> float:
    """What the job asked for. A cluster without control groups kills a job that takes more."""
    per_node, per_core = (os.environ.get(f"SLURM_MEM_PER_{unit}", "") for unit in ("NODE", "CPU"))
    # A list such as "16(x2),8", of which the least is safe.
    cores = re.findall(r"(?:^|,)(\d+)", os.environ.get("SLURM_JOB_CPUS_PER_NODE", ""))
    mebibytes = 0
    if per_node.isdecimal():
        mebibytes = int(per_node)
    elif per_core.isdecimal() and cores:
        mebibytes = int(per_core) * min(map(int, cores))
    return mebibytes * 2**20 or float("inf")  # zero asks for the whole node


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
