"""Time stepping of the full model by Newmark's average acceleration (β = 1/4, γ = 1/2), with Newton at each step."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from ... import progress
from ...arrays import Reals
from ...errors import InputError, NoSolutionError, warn
from ...pickling import PickledWithoutState
from ..discrete.layout import StepSize
from ..discrete.problem import discretisation_of, left_as_found, on_discretisation
from ..discrete.state import CLOSED, NEARLY_CLOSED, State, least_clearance, obstruction
from ..linearised.carrying import MeshState
from ..linearised.linearisation import Linearisation
from ..statement.statement import drive_phasors, input_position
from .doubts import MESH_REMEDY
from .eigenpairs import damping_of
from .newton import STEP_TOLERANCE, Solve, newton
from .statics import Equilibrium, linearisation_of

Waveform = Callable[[float], float]

# The force of a closing gap grows without bound, so where a clearance is not wide the step may be halved more often.
_MOST_HALVINGS, _MOST_HALVINGS_WHEN_NARROW = 6, 16
_STEPS_BEFORE_DOUBLING = 8
# A moving mesh is carried on whenever its least clearance has fallen by this factor.
_CARRYING_RATIO = 0.6
_MOST_TANGENTS = 6
# While every clearance is above the first of these, they are looked at only once in so many steps.
_WIDE, _STEPS_BETWEEN_LOOKS = 0.5, 4
# The weights that extrapolate one, two or three equal steps to the next.
_EXTRAPOLATION = ([1.0], [-1.0, 2.0], [1.0, -3.0, 3.0])


@dataclass(frozen=True, eq=False, repr=False)
class History(PickledWithoutState):
    """A motion of the full model, as `newmark` gives it.

    Attributes
    ----------
    time : numpy.ndarray
        The instants, in s.
    probes : dict of numpy.ndarray
        Each output at those instants, in SI: metres for a device's probes.
    charges : dict of numpy.ndarray
        The charge on each conductor at those instants, in C.
    state : State
        The last state.
    contact : float or None
        The time in s at which a gap closed, which ends the motion, or None if none did.
    ending : str
        "reached" if the motion lasted the whole duration, "contact" if a gap closed, and "mesh" if the air's mesh gave
        out while the gaps were still open.
    """

    time: Reals
    probes: dict[str, Reals]
    charges: dict[str, Reals]
    state: State
    contact: float | None
    ending: Literal["reached", "contact", "mesh"]

    def __repr__(self) -> str:
        ending = {"reached": "", "contact": ", ending in contact", "mesh": ", where the mesh gives out"}[self.ending]
        return f"History({len(self.time) - 1} steps to {self.time[-1]:.6g} s{ending})"


@dataclass(frozen=True, eq=False)
class _Instant:
    """The motion at one time. `dynamic_force` is M ÿ + C ẏ, so that neither matrix is ever inverted."""

    time: float
    past: list[Reals]
    """y at the latest equal steps, of which this is the last."""
    velocity: Reals
    dynamic_force: Reals


def newmark(
    bias: Equilibrium,
    duration: float,
    step: float,
    *,
    frequency: float | None = None,
    inputs: Mapping[str, Waveform] | None = None,
) -> History:
    """Integrate the full model in time, from rest at the bias.

    Parameters
    ----------
    bias
        The state at t = 0.
    duration
        How long the motion lasts, in s.
    step
        The time step, in s. It is halved, with a warning, for as long as whole steps fail.
    frequency
        The drive's frequency f, in Hz. The inputs follow dc + ac sin(2πft + phase), and without it stay at dc.
    inputs
        For some inputs, by name, a function that gives the whole level against the time in s. It may jump at t = 0.

    Returns
    -------
    History
        The outputs and charges at each step. If a gap closes or the air's mesh gives out, the motion ends there with a
        warning that says which.

    Raises
    ------
    InputError
        If the step does not suit the duration, or a name is not that of an input.
    NoSolutionError
        If a step fails however short it is made.
    """
    if not isinstance(bias, Equilibrium):
        raise InputError("`newmark` starts from an equilibrium. Pass it the result of `equilibrium(problem)`.")
    if not 0 < step <= duration < np.inf:
        raise InputError(f"The step ({step} s) must be positive, and no longer than the duration ({duration} s).")
    with left_as_found(bias.problem):
        return _integrate(_Stepper(bias, _levels_in_time(bias, frequency, inputs or {}), step), duration)


def _integrate(stepper: "_Stepper", duration: float) -> History:
    readings = discretisation_of(stepper.problem).readings
    recorded = [*readings.outputs.values(), *readings.charges.values()]
    rows = []
    while True:
        time = stepper.now.time
        stepper.load(stepper.now)
        rows.append([time, *(each.value() for each in recorded)])
        done = len(rows) - 1
        progress.report("Time steps", done, done + round((duration - time) / stepper.step))
        if time > duration - stepper.step / 2 or stepper.has_closed or not stepper.advance(len(rows)):
            break

    times, *columns = np.array(rows).T
    probes = dict(zip(readings.outputs, columns, strict=False))
    charges = dict(zip(readings.charges, columns[len(probes) :], strict=True))
    last = State(stepper.problem, stepper.now.past[-1], stepper.levels(time))
    if not stepper.has_closed:
        if stepper.first_failure is not None:
            warn(
                f"The time step was too long from {stepper.first_failure:.6g} s on, and was cut to as little as "
                f"{np.diff(times).min():.3g} s, so the instants are not evenly spaced. Use a shorter step."
            )
        return History(times, probes, charges, last, None, "reached")
    kind, clause = obstruction(last)
    warn(f"The motion ends: {clause} at {time:.6g} s." + (f" {MESH_REMEDY}" if kind == "mesh" else ""))
    return History(times, probes, charges, last, time if kind == "contact" else None, kind)


def _levels_in_time(
    bias: Equilibrium, frequency: float | None, waveforms: Mapping[str, Waveform]
) -> Callable[[float], Reals]:
    """Return the function that gives the levels of all inputs at a time."""
    by_position = {input_position(bias.problem, name): each for name, each in waveforms.items()}
    phasors = drive_phasors(bias.problem)

    def levels(time: float) -> Reals:
        values = bias.levels.astype(float)
        if frequency:
            values += 2 * (phasors * np.exp(2j * np.pi * frequency * time)).real
        for position, waveform in by_position.items():
            values[position] = waveform(time)
        return values

    return levels


class _Stepper:
    """The motion as far as it has come: the instant `now`, the present `step`, and the latest `clearance`."""

    def __init__(self, bias: Equilibrium, levels: Callable[[float], Reals], step: float) -> None:
        self.levels = levels
        self.step = step
        self.clearance = least_clearance(bias)
        self.problem = bias.problem
        self._discretisation = discretisation_of(bias.problem)
        self._clearance_when_carried = self.clearance.value
        linearisation = linearisation_of(bias)
        elimination = linearisation.elimination
        self._size = elimination.size
        self._linearisation = linearisation
        self._damping = damping_of(bias)
        self.first_failure: float | None = None
        self._halvings = 0
        self._steps_since_change = 0
        self._last_tangent: dict[float, Solve] = {}

        # The unknowns without mass follow a jump of the inputs at once, and so does the acceleration.
        values = linearisation.held_still(levels(0.0))
        fields = linearisation.first_order
        is_dynamic = fields.has_rate.copy() if fields else np.full(linearisation.reach, False)
        is_dynamic[elimination.moving] = True
        force = -self._discretisation.residual(values, levels(0.0))[: linearisation.reach]
        self.now = _Instant(0.0, [values], np.zeros(self._size), force * is_dynamic)

    @property
    def has_closed(self) -> bool:
        """Whether a gap has closed."""
        return self.clearance.value < CLOSED

    def load(self, instant: _Instant) -> None:
        """Put an instant into the problem's functions and constants."""
        self._discretisation.load(instant.past[-1], self.levels(instant.time))

    def advance(self, number: int) -> bool:
        """Take the step of a given number, halving it where it fails. Return False if a closing gap prevents it."""
        looks = self.clearance.value < _WIDE or number % _STEPS_BETWEEN_LOOKS == 0
        while True:
            ahead = self._solve_step()
            clearance = self.clearance
            if ahead and looks:
                self.load(ahead)
                clearance = self._discretisation.readings.clearance()
            if ahead and clearance.value > 0:
                self.now = ahead
                self.clearance = clearance
                self._carry_if_due()
                self._double_if_due()
                return True
            self.load(self.now)
            self.clearance = self._discretisation.readings.clearance()
            if self._halvings >= (_MOST_HALVINGS_WHEN_NARROW if self.clearance.value < _WIDE else _MOST_HALVINGS):
                break
            if self.first_failure is None:
                self.first_failure = self.now.time
            self._change_halvings(1)

        if self.clearance.value > NEARLY_CLOSED:
            raise NoSolutionError(
                f"Time stepping failed at {self.now.time:.6g} s, though no gap has closed. "
                "Use a shorter step, or a gentler input."
            )
        self.clearance = self.clearance._replace(value=0.0)
        return False

    def _change_halvings(self, more: int) -> None:
        self._halvings += more
        self._steps_since_change = 0
        self.step /= 2.0**more
        self.now = replace(self.now, past=self.now.past[-1:])

    def _double_if_due(self) -> None:
        """Take a halving back after some good steps, at an instant that the longer steps also have."""
        self._steps_since_change += 1
        is_shared_instant = round(self.now.time / self.step) % 2 == 0
        if self._halvings and self._steps_since_change >= _STEPS_BEFORE_DOUBLING and is_shared_instant:
            self._change_halvings(-1)

    def _carry_if_due(self) -> None:
        """Carry a moving mesh to the present instant, if its cells have shrunk much since it was last carried."""
        if self.has_closed or self.clearance.value > _CARRYING_RATIO * self._clearance_when_carried:
            return
        self._clearance_when_carried = self.clearance.value
        values = self.now.past[-1]
        mesh = MeshState.of(self._discretisation, values, self.levels(self.now.time))
        if mesh is not None:
            self._discretisation = mesh.carried([self.now.velocity])
            self.problem = on_discretisation(self.problem, self._discretisation)
            self._last_tangent = {}

    def _solve_step(self) -> _Instant | None:
        """Return the instant one step ahead, or None if Newton's method does not find it."""
        now, h, size, discretisation = self.now, self.step, self._size, self._discretisation
        levels = self.levels(now.time + h)

        def velocity_and_dynamic_force(y: Reals) -> tuple[Reals, Reals]:
            change = y - now.past[-1]
            velocity = 2 / h * change[:size] - now.velocity
            impulse = self._linearisation.inertia((velocity - now.velocity)[None])
            impulse += self._linearisation.damp(change[None], self._damping)
            return velocity, 2 / h * impulse[0] - now.dynamic_force

        def residual(y: Reals) -> Reals:
            force = discretisation.residual(y, levels)
            force[: len(now.dynamic_force)] += velocity_and_dynamic_force(y)[1]
            return force

        def linearise(y: Reals) -> Solve:
            solve = Linearisation(discretisation, y, levels).solve_real
            return partial(solve, tolerance=STEP_TOLERANCE, a=4 / h**2, b=2 / h, damping=self._damping)

        def measure(change: Reals, y: Reals) -> StepSize:
            # The motion passes through zero, so the change is judged against its recent size too.
            return discretisation.layout.step_size(change, np.array([y, now.past[0]]))

        guess = np.array(_EXTRAPOLATION[len(now.past) - 1]) @ np.array(now.past)
        try:
            y, solve = newton(
                guess, residual, linearise, measure, solve=self._last_tangent.get(h), most_tangents=_MOST_TANGENTS
            )
        except NoSolutionError:
            return None
        self._last_tangent = {h: solve}
        return _Instant(now.time + h, [*now.past[-2:], y], *velocity_and_dynamic_force(y))
