"""How far a circuit model's voltages and state may go before its series are in doubt."""

from cmath import rect

import numpy as np

from ....arrays import Complexes, Reals
from ....errors import NoSolutionError, warn
from ...core.data import ModelData
from ...core.substitution import fix_parameters, restricted
from ...core.truncation import terms_of
from ...tuning.recentring import recentring
from ...tuning.validity import farthest, roughened

FREQUENCY_TOLERANCE = 1e-3
# The share of the bias that a voltage of order 1 or 2 may swing by. At a fixed shape the force is quadratic in it,
# so order 1 then misses 5% of the force's change, and order 2 only what the other modes' yielding adds.
SWINGS = {1: 0.1, 2: 0.5}
FORCE_TOLERANCE = 0.02
OUTPUT_TOLERANCE = 0.05
AMPLITUDE_KEPT = 0.9
RADII = np.logspace(-20, 20, 8001)  # The scale of z is arbitrary.


def ranges(model: ModelData, reference: str) -> tuple[Reals, Reals]:
    """How far each parameter's voltage may fall and rise from its bias, and how large each master's |z| may be.

    The voltages are judged one at a time, with the others at their bias.
    """
    directions = np.diag([1 / each.scale for each in model.parameters])
    changes = np.array([_voltage_range(model, column, reference) for column in range(len(directions))])
    ends = (change * direction for pair, direction in zip(changes, directions, strict=True) for change in pair)
    radii = np.min([_state_limits(model, mu) for mu in ends], axis=0)
    return changes, np.where(np.isfinite(radii), radii, 1.0)


def _voltage_range(model: ModelData, column: int, reference: str) -> tuple[float, float]:
    """What the case asked for, short of pull-in, and beyond that as much as costs no accuracy and little amplitude."""
    own, parameter = restricted(model, terms_of(model)), model.parameters[column]
    name, direction = parameter.inputs[0], np.eye(len(model.parameters))[column] / parameter.scale
    bias = max(np.ptp([model.inputs[each].dc for each in model.charges]), np.finfo(float).eps)

    def error(change: float) -> float:
        """As a multiple of what is tolerated; infinite where there is no equilibrium."""
        mu = change * direction
        try:
            fine = recentring(own, mu).eigenvalues
        except NoSolutionError:
            return np.inf
        known = abs(change) / (SWINGS[parameter.order] * bias) if parameter.order in SWINGS else np.inf
        try:
            shift = np.abs(recentring(roughened(own, mu), mu).eigenvalues / fine - 1).max()
        except NoSolutionError:
            shift = 1
        return known if parameter.order == 1 else min(known, float(shift) / FREQUENCY_TOLERANCE)

    def sound(change: float) -> bool:
        return error(change) <= 1 and bool((_state_limits(model, change * direction) >= least).all())

    def end(change: float, sign: int) -> float:
        if error(change) <= 1:
            return farthest(sound, change, sign * max(2 * abs(change), 4 * abs(parameter.scale)))
        warn(
            f'The exported model is in doubt near {model.inputs[name].dc + change:.4g} V on "{name}". '
            "Raise tuning.order or rom.forcing_order, or build it nearer that voltage."
        )
        return farthest(lambda each: error(each) < np.inf, 0.0, change)

    lowest, highest = _asked(model, name, reference)
    least = AMPLITUDE_KEPT * np.minimum(*(_state_limits(model, each * direction) for each in (lowest, highest)))
    return end(lowest, -1), end(highest, 1)


def _state_limits(model: ModelData, mu: Reals) -> Reals:
    """For each master, the |z| at which the last nonlinear terms grow too large beside the first two."""
    monomials, masters = model.monomials, len(model.masters)
    fixed, fixing = fix_parameters(monomials, mu)
    state = monomials.degree - monomials.external_degree
    # Terms that judge the model are what it leaves out. Without them, its own last terms stand in.
    first = model.order + 1 if monomials.degree.max() > model.order else model.order - 1
    last = (state > 1) & (monomials.degree >= first)

    def limit(master: int, table: Complexes, tolerance: float) -> float:
        alone = fixed.exponents[:, [master, master + masters]].sum(axis=1) == fixed.degree
        doubtful, leading = (
            np.bincount(fixed.degree, np.abs(fixing.T @ (table * terms[:, None])).max(axis=1) * alone)
            for terms in (last, ~last & (state > 0) & (state < 3))
        )
        # The linear term as built keeps a yardstick at a voltage where the output does not move.
        as_built = np.abs(table[monomials.index(np.eye(monomials.coordinates.size)[master])]).max()
        leading[1] = max(leading[1], as_built)
        return _first_excess(doubtful, tolerance * leading)

    # Outputs of one unit are judged together, so that one at a node does not decide.
    outputs = [*model.probes.values(), *model.charges.values()]
    units = {each.unit for each in outputs}
    tables = [np.column_stack([each.coefficients for each in outputs if each.unit == unit]) for unit in units]
    return np.array(
        [
            min(
                limit(r, model.dynamics[:, [r]], FORCE_TOLERANCE),
                *(limit(r, each, OUTPUT_TOLERANCE) for each in tables),
            )
            for r in range(masters)
        ]
    )


def _first_excess(doubtful: Reals, tolerated: Reals) -> float:
    """The least radius at which one polynomial in it exceeds another, if that one is not zero."""
    with np.errstate(over="ignore"):
        excess = np.polyval(doubtful[::-1], RADII) > np.polyval(tolerated[::-1], RADII)
    return float(RADII[excess.argmax()]) if tolerated.any() and excess.any() else np.inf


def _asked(model: ModelData, name: str, reference: str) -> tuple[float, float]:
    """The changes from the bias that the case named, with its AC drive on top."""
    own, other = model.inputs[name], model.inputs[reference]
    swing = abs(rect(own.ac, own.phase) - rect(other.ac, other.phase))
    changes = [0.0, *(each - own.dc for each in model.provenance.get("ranges", {}).get(name, ()))]
    return min(changes) - swing, max(changes) + swing
