"""What the environment says of the launcher that started this process. Reading it does not start MPI."""

import os
from typing import NamedTuple

# The size and rank variables of Open MPI, of MPICH and its relatives, and of Slurm's srun.
_SIZE_AND_RANK_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


class Launch(NamedTuple):
    """A process's rank, the number of processes, and the environment variable that gave that number."""

    rank: int = 0
    size: int = 1
    size_variable: str = ""


def read_launch() -> Launch:
    """Return this process's place in the launcher's job. Without a launcher it is rank 0 of one."""
    for size_variable, rank_variable in _SIZE_AND_RANK_VARIABLES:
        size = os.environ.get(size_variable, "")
        rank = os.environ.get(rank_variable, "0")
        if size.isdecimal() and rank.isdecimal():
            return Launch(int(rank), int(size), size_variable)
    return Launch()
