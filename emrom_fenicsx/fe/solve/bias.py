"""The stable equilibrium at a problem's DC inputs, or the reason why there is none."""

from contextlib import suppress

import numpy as np

from ...errors import InputError, NoSolutionError, warn
from ..discrete.problem import Problem
from .cross_check import disagreements
from .path import Path, follow
from .statics import Equilibrium, solve_static


def equilibrium(problem: Problem) -> Equilibrium:
    """Newton's method at the DC inputs. If that fails, the inputs are raised from rest along the stable path."""
    problem, state = problem._current(), None
    with suppress(NoSolutionError):
        state = solve_static(problem, problem._assembler.guess, problem._levels)
        state = state if state._is_sound else None
    state = state or _by_stepping(problem)
    for message in disagreements(state, state.values).values():
        warn(message)
    # They are read now, so that a sweep may change a constant of the forms before it looks at them.
    _ = state.probes, state.charges
    return state


def at_rest(problem: Problem) -> Equilibrium:
    state = solve_static(problem, problem._assembler.guess, np.array([each.rest for each in problem.inputs.values()]))
    if not state._is_sound:
        raise InputError(
            "The device is unstable before any voltage or load is applied: it buckles, or nothing holds it. "
            "Lower the compressive prestress, or check the supports."
        )
    return state


def _by_stepping(problem: Problem) -> Equilibrium:
    rest = at_rest(problem)
    direction = problem._levels - rest.levels
    if not direction.any():
        return rest
    path = follow(rest, direction, first=0.25, stop=1.0)
    if path.ending != "reached":
        raise NoSolutionError(_explain(problem, path))
    before, after = path.stations[-2:]
    share = (1 - before.t) / (after.t - before.t)
    state = solve_static(problem, (1 - share) * before.state.values + share * after.state.values, problem._levels)
    if not state._is_sound:
        raise NoSolutionError("The bias is too close to pull-in for a stable equilibrium to be found. Lower it.")
    return state


def _explain(problem: Problem, path: Path) -> str:
    end = path.stations[-1].state
    moved = {name: each for name, each in problem.inputs.items() if each._level != each.rest}
    name = max(moved, key=lambda name: (moved[name].charge is not None, abs(moved[name]._level - moved[name].rest)))
    given = moved[name]
    reached = f"{end.levels[problem._position(name)]:.4g} {given.unit}".strip()
    event = {"fold": "the device pulls in", "instability": "the device loses its stability"}.get(path.ending)
    event = event or problem.clearances[end._clearance[1]].failure
    others = ", with the other inputs raised in proportion" if len(moved) > 1 else ""
    wanted = f"{given._level:g} {given.unit}".strip()
    return f'No equilibrium at {wanted} on "{name}": {event} at {reached}{others}. Lower {given.key or "its dc"}.'
