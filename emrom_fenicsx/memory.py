"""How much memory a job may still take: the least of what its machines, control groups and limits leave."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from .errors import InputError

if TYPE_CHECKING:
    from mpi4py import MPI

GIGABYTE = 1e9
# The files under /proc count in units of this many bytes, which they call kB.
_KIBIBYTE = 1024
_PROCESS_STATUS = Path("/proc/self/status")


class _GroupFiles(NamedTuple):
    """Where one version of Linux's control groups keeps its account of memory."""

    mount: str
    """The folder under /sys/fs/cgroup."""
    limit_file: str
    used_label: str
    """The line of memory.stat with the use that cannot be reclaimed."""


# By the controller that /proc/self/cgroup names: none in version 2, and "memory" in version 1.
_GROUP_FILES = {
    "": _GroupFiles("", "memory.max", "anon"),
    "memory": _GroupFiles("memory", "memory.limit_in_bytes", "total_rss"),
}


def free_memory(comm: "MPI.Intracomm") -> float:
    """Return the bytes that all ranks together may still take. It is collective."""
    from mpi4py import MPI  # Importing it starts MPI, which only this function of the module needs.

    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    free = min(free_on_node() / node.size, free_to_process())
    node.Free()
    return comm.allreduce(free)


def available_memory(comm: "MPI.Intracomm") -> float:
    """Return the bytes that all ranks together can have, those that they hold already included. It is collective."""
    return comm.allreduce(_process_bytes("VmRSS:")) + free_memory(comm)


def require_memory(needed: float, comm: "MPI.Intracomm", share: float = math.inf) -> None:
    """Refuse a job whose ranks need more bytes in all, those that they hold already included, than they can have.

    If they are one of several groups of a sweep, they can have their `share`.
    """
    if needed > share:
        raise InputError(
            f"This case needs about {needed / GIGABYTE:.3g} GB of memory, and each group of the sweep has "
            f"{share / GIGABYTE:.3g} GB. Make the groups larger, or use more nodes."
        )
    available = available_memory(comm)
    if needed > available:
        raise InputError(
            f"This case needs about {needed / GIGABYTE:.3g} GB of memory, "
            f"and {available / GIGABYTE:.3g} GB are available. "
            "Use a coarser mesh, a lower order, fewer masters or more nodes. --no-memory-check tries it all the same."
        )


def free_on_node(root: Path = Path("/")) -> float:
    """Return the bytes that the machine and the control groups leave free, or infinity if the system does not tell."""
    free_on_machine = _read_number(root / "proc/meminfo", "MemAvailable:", default=math.inf) * _KIBIBYTE
    return min([free_on_machine, *_free_in_groups(root)])


def free_to_process() -> float:
    """Return the bytes that this process's limits on its address space and its data leave free."""
    import resource  # Windows lacks it.

    free = math.inf
    for kind, used_label in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
        soft_limit, _ = resource.getrlimit(kind)
        if soft_limit != resource.RLIM_INFINITY:
            free = min(free, soft_limit - _process_bytes(used_label))
    return free


def _free_in_groups(root: Path) -> Iterator[float]:
    """Yield the bytes left in this process's control group and in each parent, where a batch system sets its limit."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controller, group_name = line.split(":", 2)
        if controller not in _GROUP_FILES:
            continue
        files = _GROUP_FILES[controller]
        own_group = Path(group_name.lstrip("/"))
        for group in (own_group, *own_group.parents):
            folder = root / "sys/fs/cgroup" / files.mount / group
            limit = _read_number(folder / files.limit_file, "", default=math.inf)
            used = _read_number(folder / "memory.stat", f"{files.used_label} ", default=0)
            yield limit - used


def _process_bytes(label: str) -> float:
    """Return one of the sizes in this process's status, in bytes, or zero if the system does not tell."""
    return _read_number(_PROCESS_STATUS, label, default=0) * _KIBIBYTE


def _read_number(file: Path, label: str, default: float) -> float:
    """Return the whole number after the label that starts a line of a file, or the default if there is none."""
    with suppress(OSError):
        match = re.search(rf"^{label}\s*(\d+)", file.read_text(), re.MULTILINE)
        if match:
            return int(match[1])
    return default
