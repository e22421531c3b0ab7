"""How much memory a job may still take: the least of what its machines, control groups and limits leave."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...errors import InputError

# For each version of control groups: where they are mounted, the limit, and the use that cannot be reclaimed.
_GROUPS = {"": ("", "memory.max", "anon"), "memory": ("memory", "memory.limit_in_bytes", "total_rss")}
_STATUS = Path("/proc/self/status")


def require_memory(needed: float, comm: Any) -> None:
    """Refuse a job whose ranks need more bytes in all, those that they hold already included, than they can have."""
    from mpi4py import MPI

    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    held = _number(_STATUS, "VmRSS:", 0) * 1024
    available = comm.allreduce(held + min(free_on_node() / node.size, free_to_process()))
    node.Free()
    if needed > available:
        raise InputError(
            f"This case needs about {needed / 1e9:.3g} GB of memory, and {available / 1e9:.3g} GB are available. "
            "Use a coarser mesh, a lower order, fewer masters or more nodes. --no-memory-check tries it all the same."
        )


def free_on_node(root: Path = Path("/")) -> float:
    """Bytes. Infinite where the system does not tell."""
    machine = _number(root / "proc/meminfo", "MemAvailable:", math.inf) * 1024
    return min([machine, *_free_in_groups(root)])


def free_to_process() -> float:
    import resource

    limits = {"VmSize:": resource.RLIMIT_AS, "VmData:": resource.RLIMIT_DATA}
    return min(
        math.inf if limit == resource.RLIM_INFINITY else limit - _number(_STATUS, used, 0) * 1024
        for used, kind in limits.items()
        for limit in resource.getrlimit(kind)[:1]
    )


def _free_in_groups(root: Path) -> Iterator[float]:
    """A batch system sets its limit on a parent of the process's own group."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if controller in _GROUPS:
                mount, limit, used = _GROUPS[controller]
                own = Path(group.lstrip("/"))
                for folder in (root / "sys/fs/cgroup" / mount / level for level in (own, *own.parents)):
                    yield _number(folder / limit, "", math.inf) - _number(folder / "memory.stat", used + " ", 0)


def _number(file: Path, label: str, default: float) -> float:
    with suppress(OSError):
        if found := re.search(rf"^{label}\s*(\d+)", file.read_text(), re.MULTILINE):
            return int(found[1])
    return default
