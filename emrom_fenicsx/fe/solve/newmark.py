"""Time stepping of the full model by Newmark's average acceleration (β = 1/4, γ = 1/2), with Newton at each step."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ... import progress
from ...arrays import Reals
from ...errors import InputError, NoSolutionError, warn
from ...linalg import algebra
from ..discrete.state import State
from ..linearised.pencil import Pencil
from ..linearised.tangent import Tangent
from .modes import eigenpairs
from .newton import Solve, newton
from .path import CLOSED
from .statics import STEP_TOLERANCE, Equilibrium, relax

_MOST_HALVINGS = 6
# The gaps are looked at only this often while they are wide.
_CLEARANCE_STRIDE = 4


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Outputs against `time`, and the last state. `contact` is when a gap closed, which ends the motion."""

    time: Reals
    probes: dict[str, Reals]
    charges: dict[str, Reals]
    state: State
    contact: float | None

    def __repr__(self) -> str:
        ending = "" if self.contact is None else ", ending in contact"
        return f"History({len(self.time) - 1} steps to {self.time[-1]:.6g} s{ending})"


@dataclass(frozen=True, eq=False)
class _Instant:
    """`inertia` is M ÿ, so that no mass matrix is ever inverted. `past` is y at the latest equal steps."""

    time: float
    past: list[Reals]
    velocity: Reals
    inertia: Reals


def newmark(
    bias: Equilibrium,
    duration: float,
    step: float,
    *,
    frequency: float | None = None,
    inputs: Mapping[str, Callable[[float], float]] | None = None,
) -> History:
    """The motion from rest at the bias, for `duration` seconds.

    `inputs` gives the whole value of some inputs against time, and may jump at t = 0. The others follow
    dc + ac sin(2π `frequency` t + phase), or stay at dc if there is no frequency.
    """
    if not 0 < step <= duration < np.inf:
        raise InputError(f"The step ({step} s) must be positive, and no longer than the duration ({duration} s).")
    problem, waveforms = bias.problem, {bias.problem._position(name): each for name, each in (inputs or {}).items()}
    phasors = np.array([each._phasor if frequency else 0j for each in problem.inputs.values()])

    def levels(time: float) -> Reals:
        values = bias.levels + 2 * (phasors * np.exp(2j * np.pi * (frequency or 0.0) * time)).real
        for position, waveform in waveforms.items():
            values[position] = waveform(time)
        return values

    stepper, readings = _Stepper(bias, levels), problem._assembler.readings
    listed = [*readings.outputs.values(), *readings.charges.values()]
    now, rows, halvings, clearance, name = stepper.start(), [], 0, *bias._clearance
    while True:
        problem._assembler.load(now.past[-1], levels(now.time))
        rows.append([now.time, *(each.value() for each in listed)])
        progress.report("Time steps", len(rows) - 1, len(rows) - 1 + round((duration - now.time) / step))
        if now.time > duration - step / 2 or clearance < CLOSED:
            break
        while True:
            ahead = stepper.advance(now, step)
            due = clearance < 0.5 or len(rows) % _CLEARANCE_STRIDE == 0
            gap = stepper.clearance(ahead) if ahead and due else (clearance, name)
            if (ahead and gap[0] > 0) or (halvings := halvings + 1) > _MOST_HALVINGS:
                break
            now, step = replace(now, past=now.past[-1:]), step / 2
        if ahead is None or gap[0] <= 0:
            clearance, name = stepper.clearance(now)
            if clearance > 0.25:
                raise NoSolutionError(
                    f"Time stepping failed at {now.time:.6g} s. Use a shorter step, or a gentler input."
                )
            clearance = 0.0
            break
        now, (clearance, name) = ahead, gap

    if clearance < CLOSED:
        warn(f"The motion ends: {problem.clearances[name].failure} at {now.time:.6g} s.")
    time, *columns = np.array(rows).T
    probes = dict(zip(readings.outputs, columns, strict=False))
    charges = dict(zip(readings.charges, columns[len(probes) :], strict=True))
    last = State(problem, now.past[-1], levels(now.time))
    return History(time, probes, charges, last, now.time if clearance < CLOSED else None)


class _Stepper:
    def __init__(self, bias: Equilibrium, levels: Callable[[float], Reals]) -> None:
        bias.load()
        self.bias, self.levels, self.assembler = bias, levels, bias.problem._assembler
        self.size, self.mass = bias._pencil.size, bias._pencil.mass
        by_quality = getattr(bias.problem.damping, "quality", None)
        self.damping = bias._pencil.damping(abs(eigenpairs(bias, 1).eigenvalues[0]) if by_quality else 0.0)
        self.solvers: dict[float, Solve] = {}

    def start(self) -> _Instant:
        """The unknowns without mass follow a jump of the inputs at once, and so does the acceleration."""
        levels, pencil = self.levels(0.0), self.bias._pencil
        values = relax(self.bias._tangent, levels)
        inertia = -self.assembler.residual(values, levels)[: self.size] * (pencil.weights > 0)
        return _Instant(0.0, [values], np.zeros(self.size), inertia)

    def advance(self, now: _Instant, h: float) -> _Instant | None:
        size, levels, last = self.size, self.levels(now.time + h), now.past[-1]

        def rates(y: Reals) -> tuple[Reals, Reals]:
            velocity = 2 / h * (y[:size] - last[:size]) - now.velocity
            return velocity, algebra.multiply(self.mass, 2 / h * (velocity - now.velocity)[None])[0] - now.inertia

        def residual(y: Reals) -> Reals:
            force, (velocity, inertia) = self.assembler.residual(y, levels), rates(y)
            force[:size] += inertia
            if self.damping is not None:
                force[:size] += algebra.multiply(self.damping, velocity[None])[0]
            return force

        def linearise(y: Reals) -> Solve:
            pencil = Pencil(Tangent(self.assembler, y, levels))
            return lambda load: pencil.solve_real(load[None], STEP_TOLERANCE, 4 / h**2, 2 / h, self.damping)[0]

        # The guess extrapolates the last three steps. The error is judged against the motion's recent size.
        guess = np.array([[1.0], [-1.0, 2.0], [1.0, -3.0, 3.0]][len(now.past) - 1]) @ np.array(now.past)
        measure = self.assembler.layout.step_size
        try:
            y, solve = newton(
                guess,
                residual,
                linearise,
                lambda dy, y: measure(dy, np.array([y, now.past[0]])),
                solve=self.solvers.get(h),
                limit=6,
            )
        except NoSolutionError:
            return None
        self.solvers = {h: solve}
        return _Instant(now.time + h, [*now.past[-2:], y], *rates(y))

    def clearance(self, at: _Instant) -> tuple[float, str]:
        self.assembler.load(at.past[-1], self.levels(at.time))
        return self.assembler.readings.clearance()
