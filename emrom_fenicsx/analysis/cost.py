"""The time and the memory that a run will take, from sizes alone. docs/performance.md has the model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import dpim
from ..fe import Problem, discretisation_of
from ..fe.statement.statement import is_driven


class _PowerLaw(NamedTuple):
    factor: float
    exponent: float

    def at(self, unknowns: int) -> float:
        return self.factor * unknowns**self.exponent


# What one process takes before it has any problem.
_PROCESS_BYTES, _PROCESS_SECONDS = 4e8, 3.0
# These tables are by the dimension of the mesh.
_MATRIX_BYTES_PER_UNKNOWN = {2: 2.2e3, 3: 6e3}
_FACTOR_BYTES = {2: _PowerLaw(100.0, 1.1), 3: _PowerLaw(30.0, 4 / 3)}
_FACTOR_SECONDS = {2: _PowerLaw(1e-8, 1.5), 3: _PowerLaw(4e-11, 2.0)}
_SECONDS_PER_UNKNOWN = {2: 1.5e-5, 3: 5.5e-5}
_SECONDS_PER_UNKNOWN_AND_MONOMIAL = {2: 7e-7, 3: 1.4e-6}
# A complex coefficient, once in the manifold and once laid out for the kernel, and its share of the solver's vectors.
_BYTES_PER_UNKNOWN_AND_MONOMIAL = 48
# The estimate of the mesh's error takes this for each unknown of its finer elements, in the solid and in the fields.
_BYTES_PER_ENRICHED_UNKNOWN = {2: (3.5e3, 2.5e3), 3: (5e3, 5e3)}
# An entry that is interpolated has no factors, but it is assembled.
_SHARE_OF_INTERPOLATED = 0.2
# Cubic elements have about so many times the unknowns of quadratic ones.
ENRICHED_OVER_OWN = {2: 2.25, 3: 3.4}
# Where the orders are left open, most runs end at these.
USUAL_ORDER, USUAL_FORCING_ORDER = 7, 2


@dataclass(frozen=True)
class Cost:
    """Bytes on all ranks together, and seconds on one core."""

    memory: float
    seconds: float


def estimate(
    problem: Problem, masters: Sequence[int] = (1,), order: int | str = "auto", forcing_order: int | None = None
) -> Cost:
    """Return the cost of the equilibrium, the modes and, unless there are no masters, the reduction."""
    monomials = monomial_count(problem, len(masters), order, forcing_order) if masters else 0
    return cost_model(size_of(problem), max(problem.mesh.topology.dim, 2), monomials, problem.comm.size)


def size_of(problem: Problem) -> int:
    """Return the number of unknowns that the model reckons with. Entries that are interpolated count in part."""
    layout = discretisation_of(problem).layout
    interpolated = sum(
        max(len(each.covered) - len(each.free), 0) for each in layout.embeddings if each.linear_cells is not None
    )
    return problem.dofs + round(_SHARE_OF_INTERPOLATED * problem.comm.allreduce(interpolated))


def monomial_count(problem: Problem, masters: int, order: int | str, forcing_order: int | None) -> int:
    """Return how many monomials a reduction solves for, those of its error estimate included."""
    if not is_driven(problem):
        forcing_order = 0
    elif forcing_order is None:
        forcing_order = USUAL_FORCING_ORDER
    truncation = dpim.Truncation(USUAL_ORDER if isinstance(order, str) else order, forcing_order)
    truncations = [truncation, *dpim.judging_truncations(truncation)]
    return len(dpim.Monomials.of(dpim.Coordinates(masters), truncations).independent)


def tangent_bytes(problem: Problem) -> float:
    """Return the memory of a problem's tangent at one state, with its factors."""
    dimension = max(problem.mesh.topology.dim, 2)
    return size_of(problem) * _MATRIX_BYTES_PER_UNKNOWN[dimension] + _FACTOR_BYTES[dimension].at(size_of(problem))


def enrichment_bytes(solid_unknowns: int, field_unknowns: int, dimension: int) -> float:
    """Return the memory that the estimate of the mesh's error adds, given the numbers of its finer unknowns."""
    of_solid, of_field = _BYTES_PER_ENRICHED_UNKNOWN[max(dimension, 2)]
    return of_solid * solid_unknowns + of_field * field_unknowns


def memory_when_grown(problem: Problem, memory: float, growth: float) -> float:
    """Return the bytes of a run that takes `memory` now, with so many times the unknowns and the mesh's error."""
    dimension = max(problem.mesh.topology.dim, 2)
    layout = discretisation_of(problem).layout
    is_field = ~layout.are_lengths & np.isin(layout.order, layout.auxiliary)
    unknowns = layout.global_counts[layout.primary].sum(), layout.global_counts[layout.order][is_field].sum()
    of_estimate = enrichment_bytes(*unknowns, dimension) * ENRICHED_OVER_OWN[dimension]
    idle = problem.comm.size * _PROCESS_BYTES
    factors = _FACTOR_BYTES[dimension]
    in_proportion = memory - idle - factors.at(size_of(problem)) + of_estimate
    return float(idle + growth * in_proportion + factors.at(round(growth * size_of(problem))))


def cost_model(unknowns: int, dimension: int, monomials: int, ranks: int = 1) -> Cost:
    """Return the cost of a run of a given size."""
    bytes_each = _MATRIX_BYTES_PER_UNKNOWN[dimension] + monomials * _BYTES_PER_UNKNOWN_AND_MONOMIAL
    seconds_each = _SECONDS_PER_UNKNOWN[dimension] + monomials * _SECONDS_PER_UNKNOWN_AND_MONOMIAL[dimension]
    return Cost(
        memory=ranks * _PROCESS_BYTES + unknowns * bytes_each + _FACTOR_BYTES[dimension].at(unknowns),
        seconds=_PROCESS_SECONDS + unknowns * seconds_each + _FACTOR_SECONDS[dimension].at(unknowns),
    )
