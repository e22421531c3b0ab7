"""How far a circuit model's voltages and state may go before its series are in doubt."""

from cmath import rect
from typing import NamedTuple

import numpy as np

from ....advice import setting
from ....arrays import Complexes, Mask, Reals
from ....errors import NoSolutionError, warn
from ...core.data import ModelData
from ...core.substitution import fix_parameters, restricted
from ...core.truncation import terms_of
from ...tuning.recentring import find_recentring
from ...tuning.validity import farthest_valid, roughened

# The relative error of the masters' frequencies that a voltage's range allows.
FREQUENCY_TOLERANCE = 1e-3
# The share of the bias that a voltage of order 1 or 2 may swing by. At a fixed shape the force is quadratic in it,
# so order 1 then misses 5% of the force's change, and order 2 only what the other modes' yielding adds.
SWING_BY_ORDER = {1: 0.1, 2: 0.5}
# A voltage's range goes beyond what was asked for only while the state keeps this share of its own range,
AMPLITUDE_KEPT = 0.9
# and at most to this multiple of the change that was asked for, or of the parameter's scale if that is more.
WIDEST_IN_CHANGES = 2
WIDEST_IN_SCALES = 4

# The state's range ends where the last terms reach these shares of the restoring force, or of a probe or a charge.
FORCE_TOLERANCE = 0.02
OUTPUT_TOLERANCE = 0.05
# The values of |z| that are tried, about 1% apart. They span so much because the scale of z is arbitrary.
TRIAL_RADII = np.logspace(-20, 20, 8001)


class Ranges(NamedTuple):
    """The range of validity of a circuit model."""

    voltage_changes: Reals
    """A row for each parameter, with the lowest and the highest change of its voltage from the bias, in volts."""
    radii: Reals
    """The largest |z| of each master."""


def validity_ranges(model: ModelData, reference: str) -> Ranges:
    """Return how far each parameter's voltage may fall and rise from its bias, and how large each |z| may be.

    The voltages are judged one at a time, with the others at their bias.
    """
    axes = [_VoltageAxis(model, index) for index in range(len(model.parameters))]
    changes = np.array([axis.valid_changes(reference) for axis in axes])
    radii_at_ends = [axis.radii(change) for axis, ends in zip(axes, changes, strict=True) for change in ends]
    radii = np.min(radii_at_ends, axis=0)
    # A linear model has no limit, but its state still needs a scale.
    return Ranges(changes, np.where(np.isfinite(radii), radii, 1.0))


class _VoltageAxis:
    """A model as one parameter's voltage changes from its bias. All changes are in volts."""

    def __init__(self, model: ModelData, index: int) -> None:
        self._model = model
        self._proper = restricted(model, terms_of(model))
        self._parameter = model.parameters[index]
        self._conductor = self._parameter.inputs[0]
        self._mu_per_volt = np.eye(len(model.parameters))[index] / self._parameter.scale
        dc_levels = [model.inputs[name].dc for name in model.charges]
        self._largest_bias = max(np.ptp(dc_levels), np.finfo(float).eps)

    def radii(self, change: float) -> Reals:
        """Return the largest valid |z| of each master after a change of the voltage."""
        return _largest_radii(self._model, change * self._mu_per_volt)

    def valid_changes(self, reference: str) -> tuple[float, float]:
        """Return the lowest and the highest valid change.

        They cover what the case asked for, short of pull-in, and as much more as costs no accuracy and little
        amplitude.
        """
        lowest, highest = _requested_changes(self._model, self._conductor, reference)
        least_radii = AMPLITUDE_KEPT * np.minimum(self.radii(lowest), self.radii(highest))
        return self._end_of_range(lowest, -1, least_radii), self._end_of_range(highest, 1, least_radii)

    def _end_of_range(self, requested: float, sign: int, least_radii: Reals) -> float:
        """Return the last valid change on one side of the bias, and warn if the requested one is in doubt."""

        def is_valid(change: float) -> bool:
            return self._error_ratio(change) <= 1 and bool((self.radii(change) >= least_radii).all())

        def has_equilibrium(change: float) -> bool:
            return self._error_ratio(change) < np.inf

        if self._error_ratio(requested) <= 1:
            widest = max(WIDEST_IN_CHANGES * abs(requested), WIDEST_IN_SCALES * abs(self._parameter.scale))
            return farthest_valid(is_valid, requested, sign * widest)
        voltage = self._model.inputs[self._conductor].dc + requested
        warn(
            f'The exported model is in doubt near {voltage:.4g} V on "{self._conductor}". '
            f"Raise {setting('tuning.order')} or {setting('rom.forcing_order')}, or build it nearer that voltage."
        )
        return farthest_valid(has_equilibrium, 0.0, requested)

    def _error_ratio(self, change: float) -> float:
        """Return the error after a change over the error that is tolerated, or infinity if there is no equilibrium."""
        mu = change * self._mu_per_volt
        try:
            eigenvalues = find_recentring(self._proper, mu).eigenvalues
        except NoSolutionError:
            return np.inf

        order = self._parameter.order
        by_swing = abs(change) / (SWING_BY_ORDER[order] * self._largest_bias) if order in SWING_BY_ORDER else np.inf
        if order == 1:
            return by_swing  # A series with a single term cannot judge itself.

        try:
            rough_eigenvalues = find_recentring(roughened(self._proper, mu), mu).eigenvalues
            frequency_error = float(np.abs(rough_eigenvalues / eigenvalues - 1).max())
        except NoSolutionError:
            frequency_error = 1.0
        return min(by_swing, frequency_error / FREQUENCY_TOLERANCE)


def _requested_changes(model: ModelData, conductor: str, reference: str) -> tuple[float, float]:
    """Return the lowest and highest change from the bias that the case named, with its AC drive on top."""
    signal = model.inputs[conductor]
    reference_signal = model.inputs[reference]
    swing = abs(rect(signal.ac, signal.phase) - rect(reference_signal.ac, reference_signal.phase))
    voltages = model.provenance.get("ranges", {}).get(conductor, ())
    changes = [0.0, *(voltage - signal.dc for voltage in voltages)]
    return min(changes) - swing, max(changes) + swing


def _largest_radii(model: ModelData, mu: Reals) -> Reals:
    """Return, for each master, the |z| at which the last nonlinear terms grow too large beside the first two."""
    monomials = model.monomials
    masters = len(model.masters)
    fixed_monomials, fixing = fix_parameters(monomials, mu)
    linear_rows = monomials.linear[:masters]
    last_terms, leading_terms = _last_and_leading_terms(model)

    def size_by_degree(master: int, polynomials: Complexes, terms: Mask) -> Reals:
        """Return a bound on some terms of the polynomials (columns) as a series in |z|, when one master moves alone."""
        degree_in_master = fixed_monomials.exponents[:, [master, master + masters]].sum(axis=1)
        moves_alone = degree_in_master == fixed_monomials.degree
        sizes = np.abs(fixing.T @ (polynomials * terms[:, None])).max(axis=1)
        return np.bincount(fixed_monomials.degree, sizes * moves_alone)

    def largest_radius(master: int, polynomials: Complexes, tolerance: float) -> float:
        last = size_by_degree(master, polynomials, last_terms)
        leading = size_by_degree(master, polynomials, leading_terms)
        # The linear term as built keeps a yardstick at a voltage where the output does not move.
        as_built = np.abs(polynomials[linear_rows[master]]).max()
        leading[1] = max(leading[1], as_built)
        return _first_excess(last, tolerance * leading)

    output_groups = _outputs_by_unit(model)
    radii = []
    for master in range(masters):
        by_force = largest_radius(master, model.dynamics[:, [master]], FORCE_TOLERANCE)
        by_outputs = [largest_radius(master, group, OUTPUT_TOLERANCE) for group in output_groups]
        radii.append(min([by_force, *by_outputs]))
    return np.array(radii)


def _last_and_leading_terms(model: ModelData) -> tuple[Mask, Mask]:
    """Return the nonlinear terms that measure the error, and the others of degree 1 or 2 in the state.

    The terms beyond the model's order are what it leaves out. If it holds none, its own last two orders stand in.
    """
    degree = model.monomials.degree
    state_degree = degree - model.monomials.external_degree
    lowest_of_last = model.order + 1 if degree.max() > model.order else model.order - 1
    last = (state_degree > 1) & (degree >= lowest_of_last)
    leading = ~last & np.isin(state_degree, (1, 2))
    return last, leading


def _outputs_by_unit(model: ModelData) -> list[Complexes]:
    """Return the coefficients of the probes and charges, as the columns of one matrix for each unit.

    Outputs of one unit are judged together, so that one at a node does not decide.
    """
    outputs = [*model.probes.values(), *model.charges.values()]
    units = {output.unit for output in outputs}
    return [np.column_stack([output.coefficients for output in outputs if output.unit == unit]) for unit in units]


def _first_excess(error: Reals, tolerated: Reals) -> float:
    """Return the least radius at which one series in it exceeds another, both given by rising powers.

    It is infinite if that never happens, or if the tolerated series is zero.
    """
    with np.errstate(over="ignore"):
        exceeds = np.polyval(error[::-1], TRIAL_RADII) > np.polyval(tolerated[::-1], TRIAL_RADII)
    if not tolerated.any() or not exceeds.any():
        return np.inf
    return float(TRIAL_RADII[exceeds.argmax()])
