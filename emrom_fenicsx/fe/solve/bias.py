"""The stable equilibrium at a problem's DC inputs, or the reason why there is none."""

from ...errors import InputError, NoSolutionError, warn
from ..discrete.problem import Problem, discretisation_of, up_to_date
from ..discrete.state import least_clearance
from ..statement.declarations import dc_level
from ..statement.statement import dc_levels, input_position, rest_levels
from .cross_check import disagreements
from .path import Path, follow
from .statics import Equilibrium, is_sound, solve_static

# The first step from rest tries this share of the inputs.
_FIRST_SHARE = 0.25


def equilibrium(problem: Problem) -> Equilibrium:
    """Find the stable equilibrium at the DC levels of the inputs.

    Newton's method is tried at those levels. If it fails, the inputs are raised from rest along the stable path.

    Parameters
    ----------
    problem
        The full model.

    Returns
    -------
    Equilibrium
        The state, with its `probes` in m and its `charges` in C.

    Raises
    ------
    NoSolutionError
        If there is no stable equilibrium, as past pull-in. The message says where the path ends.
    InputError
        If the device is unstable before anything is applied.
    """
    problem = up_to_date(problem)
    state = _in_one_step(problem) or _by_stepping(problem)
    for message in disagreements(state, state.values).values():
        warn(message)
    # They are read now, so that a sweep may change a constant of the forms before it looks at them.
    _ = state.probes, state.charges
    return state


def _in_one_step(problem: Problem) -> Equilibrium | None:
    try:
        state = solve_static(problem, discretisation_of(problem).guess, dc_levels(problem))
        return state if is_sound(state) else None
    except NoSolutionError:
        return None


def _at_rest(problem: Problem) -> Equilibrium:
    state = solve_static(problem, discretisation_of(problem).guess, rest_levels(problem))
    if not is_sound(state):
        raise InputError(
            "The device is unstable before any voltage or load is applied: it buckles, or nothing holds it. "
            "Lower the compressive prestress, or check the supports."
        )
    return state


def _by_stepping(problem: Problem) -> Equilibrium:
    rest = _at_rest(problem)
    direction = dc_levels(problem) - rest.levels
    if not direction.any():
        return rest
    path = follow(rest, direction, first=_FIRST_SHARE, stop=1.0)
    if path.ending != "reached":
        raise NoSolutionError(_explain(problem, path))
    before, after = path.points[-2:]
    share = (1 - before.t) / (after.t - before.t)
    guess = (1 - share) * before.state.values + share * after.state.values
    state = solve_static(problem, guess, dc_levels(problem))
    if not is_sound(state):
        raise NoSolutionError("The bias is too close to pull-in for a stable equilibrium to be found. Lower it.")
    return state


def _explain(problem: Problem, path: Path) -> str:
    """Return the message for a path that ends early. It names the largest voltage, or else the largest load."""
    applied = {name: each for name, each in problem.inputs.items() if dc_level(each) != each.rest}

    def importance(name: str) -> tuple[bool, float]:
        return applied[name].charge is not None, abs(dc_level(applied[name]) - applied[name].rest)

    name = max(applied, key=importance)
    given, end = applied[name], path.points[-1].state
    wanted = f"{dc_level(given):g} {given.unit}".strip()
    reached = f"{end.levels[input_position(problem, name)]:.4g} {given.unit}".strip()
    events = {"fold": "the device pulls in", "instability": "the device loses its stability"}
    event = events.get(path.ending) or problem.clearances[least_clearance(end).name].failure
    others = ", with the other inputs raised in proportion" if len(applied) > 1 else ""
    return f'No equilibrium at {wanted} on "{name}": {event} at {reached}{others}. Lower {given.key or "its dc"}.'
