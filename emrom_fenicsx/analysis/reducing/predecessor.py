"""A problem as an earlier version of its formulation stated it, for the files that were saved then."""

from dataclasses import replace

import ufl

from ...fe import PointValue, Problem


def predecessor_of(problem: Problem) -> Problem | None:
    """Return the earlier problem with this one's levels, outputs, damping and solvers, or None if there is none."""
    earlier = problem.earlier_version and problem.earlier_version()
    if not isinstance(earlier, Problem) or earlier.inputs.keys() != problem.inputs.keys():
        return None
    functions = {each.name: each.function for each in earlier.unknowns}
    leaves = {each.function: functions[each.name] for each in problem.unknowns if each.name in functions}
    leaves |= {each.constant: earlier.inputs[name].constant for name, each in problem.inputs.items()}

    def restated(output: PointValue | ufl.Form) -> PointValue | ufl.Form:
        if isinstance(output, PointValue):
            return replace(output, function=leaves.get(output.function, output.function))
        return ufl.replace(output, leaves)

    inputs = {
        name: replace(earlier.inputs[name], dc=each.dc, ac=each.ac, phase=each.phase)
        for name, each in problem.inputs.items()
    }
    return replace(
        earlier,
        inputs=inputs,
        outputs={name: restated(each) for name, each in problem.outputs.items()},
        damping=problem.damping,
        method=problem.method,
        petsc_options=problem.petsc_options,
    )
