"""The stable equilibrium at a problem's DC inputs, or the reason why there is none."""

from dataclasses import replace

import numpy as np

from ...arrays import Reals
from ...errors import InputError, NoSolutionError, warn
from ...linalg.spares import orderings_kept
from ..discrete.problem import Problem, discretisation_of, from_the_start, on_discretisation
from ..discrete.state import least_clearance
from ..linearised.carrying import MeshState
from ..linearised.linearisation import Linearisation
from ..linearised.stability import is_stable
from ..statement.declarations import Input, dc_level
from ..statement.statement import dc_levels, drive_phasors, input_position, rest_levels
from .doubts import FORCE_LIMIT, MESH_REMEDY, REMEDY, disagreements, static_doubt
from .eigenpairs import warn_of_flutter
from .newton import STEP_TOLERANCE, TOLERANCE
from .path import Path, follow
from .statics import Equilibrium, is_sound, solve_static, solve_with_tangent

# The first step from rest tries this share of the inputs.
_FIRST_SHARE = 0.25
# A moving mesh that one step leaves with less clearance than this does better when it is carried in several.
_WELL_SHAPED = 0.4
# With more clearance than this, it is hardly distorted at all.
_UNDISTORTED = 0.9
# The equilibrium is found again after its mesh has been carried, so before that this accuracy is enough.
_BEFORE_CARRYING = 1e-5
# A part of the drive's phasors below this share of them is the rounding of a phase.
_NO_DRIVE = 1e-6
# The name of the preload while it is an input.
_PRELOAD = "the prestress"


def equilibrium(problem: Problem) -> Equilibrium:
    """Find the stable equilibrium at the DC levels of the inputs.

    Newton's method is tried at those levels. If it fails, first the prestress and then the inputs are raised in steps,
    along the stable path. The air's mesh is carried along, and then adapted to the motion that the drive causes.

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
        If no stable equilibrium is found. The message says where the path ends, and why: the device pulls in, a gap
        closes, the air's mesh gives out, or the solver fails.
    InputError
        If the device is unstable before anything is applied.
    """
    problem = from_the_start(problem)
    with orderings_kept():
        state = _in_one_step(problem, dc_levels(problem)) or _by_stepping(problem)
    for message in disagreements(state, state.values).values():
        warn(message)
    _warn_of_distortion(state)
    warn_of_flutter(state)
    # They are read now, so that a sweep may change a constant of the forms before it looks at them.
    _ = state.probes, state.charges
    return state


def _in_one_step(problem: Problem, levels: Reals) -> Equilibrium | None:
    """Return the sound equilibrium that Newton's method finds from the problem's guess, if it finds one."""
    discretisation = discretisation_of(problem)
    try:
        # From a shape that the preload buckles, Newton's method may land on either side.
        if problem.preload is not None and not _is_stable_at_guess(problem):
            return None
        return _solve(problem, discretisation.guess, levels, _WELL_SHAPED if problem.extension else 0.0)
    except NoSolutionError:
        return None


def _is_stable_at_guess(problem: Problem) -> bool:
    discretisation = discretisation_of(problem)
    return is_stable(Linearisation(discretisation, discretisation.guess, rest_levels(problem)))


def _solve(problem: Problem, guess: Reals, levels: Reals, least: float = 0.0) -> Equilibrium | None:
    """Return the equilibrium near a guess, or None if it is unstable or has no more than the `least` clearance.

    A moving mesh is carried to it, and stiffened for the static response to the drive.
    """
    discretisation, phasors = discretisation_of(problem), drive_phasors(problem)
    is_carried = phasors.any() and MeshState.exists(discretisation)
    state, tangent = solve_with_tangent(problem, guess, levels, tolerance=_BEFORE_CARRYING if is_carried else TOLERANCE)
    if least_clearance(state).value <= least:
        return None
    mesh = MeshState.of(discretisation, state.values, levels) if is_carried else None
    if mesh is not None:
        drives = [
            each for each in (phasors.real, phasors.imag) if np.abs(each).max() > _NO_DRIVE * np.abs(phasors).max()
        ]
        loads = [discretisation.sensitivity(state.values, levels, each) for each in drives]
        carried = mesh.carried([tangent.solve_real(each, STEP_TOLERANCE) for each in loads])
        tangent = tangent.with_extension(carried)
        discretisation.forget_extension_matrices()
        state, tangent = solve_with_tangent(on_discretisation(problem, carried), state.values, levels, tangent)
    # The old factors go before those of the solution are made.
    del tangent
    return state if is_sound(state) else None


def _by_stepping(problem: Problem) -> Equilibrium:
    rest = _at_rest(problem)
    direction = dc_levels(problem) - rest.levels
    if not direction.any():
        return rest
    path = follow(rest, direction, first=_FIRST_SHARE, stop=1.0)
    if path.ending != "reached":
        raise NoSolutionError(_explain(problem, path))
    state = _solve(path.points[-1].state.problem, _values_at_one(path), dc_levels(problem))
    if state is None:
        raise NoSolutionError("The bias is too close to pull-in for a stable equilibrium to be found. Lower it.")
    return state


def _at_rest(problem: Problem) -> Equilibrium:
    """Return the equilibrium with the inputs at rest."""
    levels = rest_levels(problem)
    if problem.preload is None:
        state = _solve(problem, discretisation_of(problem).guess, levels)
    else:
        state = _in_one_step(problem, levels) or _preloaded(problem, levels)
    if state is None:
        raise InputError(
            "The device is unstable before any voltage or load is applied: it buckles, or nothing holds it. "
            "Lower the compressive prestress, or check the supports."
        )
    return state


def _preloaded(problem: Problem, levels: Reals) -> Equilibrium | None:
    """Return the equilibrium that raising the preload leads to, or None if the device is unstable without it too."""
    path = _preload_path(problem)
    if path is None:
        return None
    reached = f"{path.points[-1].t:.1%} of its prestress"
    if path.ending in ("fold", "instability"):
        raise InputError(
            f"The device buckles at {reached}, and nothing in its shape decides which way. "
            "Give it a small rise in the mesh, or lower the compressive prestress."
        )
    if path.ending != "reached":
        remedy = MESH_REMEDY if path.ending == "mesh" else "Lower the prestress."
        raise NoSolutionError(f"The device has no equilibrium at rest: {path.cause} at {reached}. {remedy}")

    carried = discretisation_of(path.points[-1].state.problem).carried
    if carried is not None:
        problem = on_discretisation(problem, discretisation_of(problem).with_extension(carried))
    state = _solve(problem, _values_at_one(path), levels)
    if state is None:
        raise NoSolutionError("The prestress is too close to buckling for a stable equilibrium to be found. Change it.")
    return state


def _preload_path(problem: Problem) -> Path | None:
    """Return the path on which the preload rises from zero, or None if it has no stable start."""
    preload = Input(problem.preload, dc=1.0)
    ramped = replace(problem, inputs={**problem.inputs, _PRELOAD: preload}, preload=None)
    levels = rest_levels(ramped)
    try:
        start = solve_static(ramped, discretisation_of(problem).guess, levels)
        if not is_sound(start):
            return None
        return follow(start, np.eye(len(levels))[-1], first=_FIRST_SHARE, stop=1.0)
    finally:
        preload.constant.value = 1.0


def _values_at_one(path: Path) -> Reals:
    """Return the unknowns at t = 1, by interpolation between the last two points."""
    before, after = path.points[-2:]
    share = (1 - before.t) / (after.t - before.t)
    return (1 - share) * before.state.values + share * after.state.values


def _warn_of_distortion(state: Equilibrium) -> None:
    if state.problem.extension is None or least_clearance(state).value > _UNDISTORTED:
        return
    share = static_doubt(state)
    if share > FORCE_LIMIT:
        warn(
            f"The static deflection is uncertain by about {share:.1%}, which comes from the distortion of the air's "
            f"mesh. {REMEDY}"
        )


def _explain(problem: Problem, path: Path) -> str:
    """Return the message for a path that ends early. It names the largest voltage, or else the largest load."""
    applied = {name: each for name, each in problem.inputs.items() if dc_level(each) != each.rest}

    def importance(name: str) -> tuple[bool, float]:
        return applied[name].charge is not None, abs(dc_level(applied[name]) - applied[name].rest)

    name = max(applied, key=importance)
    given, end = applied[name], path.points[-1].state
    wanted = f"{dc_level(given):g} {given.unit}".strip() + f' on "{name}"'
    reached = f"{end.levels[input_position(problem, name)]:.4g} {given.unit}".strip()
    if len(applied) > 1:
        reached += ", with the other inputs raised in proportion"
    if path.ending == "mesh":
        return f"The equilibrium at {wanted} cannot be computed: {path.cause} at {reached}. {MESH_REMEDY}"
    event = {"fold": "the device pulls in", "instability": "the device loses its stability"}.get(path.ending)
    return f"No equilibrium at {wanted}: {event or path.cause} at {reached}. Lower {given.key or 'its dc'}."
