"""The time and the memory that a run will take, from sizes alone. docs/performance.md has the model."""

from collections.abc import Sequence
from dataclasses import dataclass

from .. import dpim
from ..fe import Problem

_PROCESS_BYTES, _PROCESS_SECONDS = 4e8, 3.0
# By dimension: bytes of matrices for each unknown; factor bytes and factorisation seconds, as c·nᵉ.
_MATRIX_BYTES = {2: 2.2e3, 3: 6e3}
_FACTOR_BYTES = {2: (100.0, 1.1), 3: (30.0, 4 / 3)}
_FACTOR_SECONDS = {2: (1e-8, 1.5), 3: (1.5e-10, 2.0)}
_SECONDS_PER_UNKNOWN = {2: 2e-5, 3: 1e-4}
_SECONDS_PER_UNKNOWN_AND_MONOMIAL = {2: 1e-6, 3: 2.5e-6}
# A complex coefficient, once in the manifold and once laid out for the kernel, and its share of the solver's vectors.
_BYTES_PER_UNKNOWN_AND_MONOMIAL = 48


@dataclass(frozen=True)
class Cost:
    """Bytes on all ranks together, and seconds on one core."""

    memory: float
    seconds: float


def estimate(
    problem: Problem, masters: Sequence[int] = (1,), order: int | str = "auto", forcing_order: int | None = None
) -> Cost:
    """For the equilibrium, the modes and, unless there are no masters, the reduction."""
    monomials = 0
    if masters:
        is_driven = any(each.ac for each in problem.inputs.values())
        own = dpim.Truncation(
            7 if isinstance(order, str) else order, (2 if forcing_order is None else forcing_order) * is_driven
        )
        monomials = len(
            dpim.Monomials.of(dpim.Coordinates(len(masters)), [own, *dpim.judging_truncations(own)]).independent
        )
    return cost_model(problem.dofs, max(problem.mesh.topology.dim, 2), monomials, problem.comm.size)


def cost_model(unknowns: int, dimension: int, monomials: int, ranks: int = 1) -> Cost:
    def law(table: dict[int, tuple[float, float]]) -> float:
        return table[dimension][0] * unknowns ** table[dimension][1]

    memory = unknowns * (_MATRIX_BYTES[dimension] + monomials * _BYTES_PER_UNKNOWN_AND_MONOMIAL) + law(_FACTOR_BYTES)
    seconds = unknowns * (_SECONDS_PER_UNKNOWN[dimension] + monomials * _SECONDS_PER_UNKNOWN_AND_MONOMIAL[dimension])
    return Cost(ranks * _PROCESS_BYTES + memory, _PROCESS_SECONDS + seconds + law(_FACTOR_SECONDS))
