"""The cost of a whole run, with every stage that its settings ask for. docs/performance.md has the model."""

from dataclasses import replace

from .. import dpim
from ..fe import Problem
from .cost import ENRICHED_OVER_OWN, USUAL_FORCING_ORDER, USUAL_ORDER, Cost, cost_model, monomial_count, size_of
from .study import Settings

# These stages take so many times as long as one tangent with its factors.
_EQUILIBRIUM_AND_MODES, _MESH_ERROR, _PULL_IN = 2.0, 1.3, 9.0
# The trials of the order and the check of stability make a reduction so many times as long as its monomials do.
_WHOLE_REDUCTION = 2.0
# Refinement to a tolerance is taken to last so many rounds, and to end with so many times the unknowns.
_ROUNDS, _GROWTH = 4, 2.0
_PICTURE_SECONDS = 2.0


def forecast(problem: Problem, settings: Settings) -> Cost:
    """Return the peak of the memory and the sum of the times of a run. Automatic masters count as one."""
    dimension, ranks = max(problem.mesh.topology.dim, 2), problem.comm.size
    unknowns = round(size_of(problem) * (_GROWTH if settings.is_adapted else 1))
    idle = cost_model(0, dimension, 0, ranks)

    def stage(size: float, tangents: float, monomials: float = 0) -> Cost:
        """Return the cost of some tangents and of a reduction, without the time that a process takes to start."""
        static, whole = (cost_model(round(size), dimension, round(count), ranks) for count in (0, monomials))
        seconds = tangents * (static.seconds - idle.seconds) + _WHOLE_REDUCTION * (whole.seconds - static.seconds)
        return replace(whole, seconds=seconds)

    reduction = settings.reduction
    masters = 0 if reduction is None else 1 if str(reduction.masters) == "auto" else len(reduction.masters)
    monomials = monomial_count(problem, masters, reduction.order, reduction.forcing_order) if reduction else 0
    of_path = _PULL_IN + _MESH_ERROR if settings.pull_in_conductor else 0.0
    stages = [stage(unknowns, _EQUILIBRIUM_AND_MODES + _MESH_ERROR + of_path, monomials)]
    if settings.is_adapted:
        stages.append(
            stage((size_of(problem) + unknowns) / 2, _ROUNDS * (_EQUILIBRIUM_AND_MODES + _MESH_ERROR) + of_path)
        )
    if settings.tuning:
        order = USUAL_ORDER if reduction is None or reduction.order == "auto" else reduction.order
        truncation = dpim.Truncation(order, USUAL_FORCING_ORDER, parameter_groups=((1, settings.tuning.order),))
        # Half of the monomials are the conjugates of the others.
        stages.append(stage(unknowns, 0, monomials + truncation.count(max(masters, 1)) / 2))
    if settings.refine_check:
        finer = stage(unknowns * ENRICHED_OVER_OWN[dimension], _EQUILIBRIUM_AND_MODES + of_path)
        stages.append(replace(finer, memory=finer.memory + stages[0].memory - idle.memory))
    seconds = idle.seconds + _PICTURE_SECONDS + sum(each.seconds for each in stages)
    return Cost(max(each.memory for each in stages), seconds)
