"""What the environment says of the launcher that started this process. Reading it does not start MPI."""

import os
from typing import NamedTuple

# The size and rank variables of Open MPI, of MPICH and its relatives, and of Slurm's srun.
_VARIABLES = {
    "OMPI_COMM_WORLD_SIZE": "OMPI_COMM_WORLD_RANK",
    "PMI_SIZE": "PMI_RANK",
    "MV2_COMM_WORLD_SIZE": "MV2_COMM_WORLD_RANK",
    "SLURM_STEP_NUM_TASKS": "SLURM_PROCID",
}


class Launch(NamedTuple):
    rank: int = 0
    size: int = 1
    variable: str = ""


def launch() -> Launch:
    for size_variable, rank_variable in _VARIABLES.items():
        size, rank = os.environ.get(size_variable, ""), os.environ.get(rank_variable, "0")
        if size.isdecimal() and rank.isdecimal():
            return Launch(int(rank), int(size), size_variable)
    return Launch()
