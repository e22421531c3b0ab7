"""A Taylor test: the extracted series of a residual against the residual that DOLFINx assembles."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Reals
from ..errors import InputError
from ..fe import Equilibrium, Problem, equilibrium, linearisation_of
from ..fe.discrete.layout import Layout
from ..fe.linearised.linearisation import Linearisation
from ..fe.solve.eigenpairs import eigenpairs
from ..linalg.batches import norms
from .multilinear import MultilinearForms

_MOST_DEGREE = 8
# The direction of the test mixes the lowest modes in these shares, so that no symmetry hides a term.
_MODE_SHARES = np.array([1.0, 0.6, 0.4])
_STEPS = 2.0 ** -np.arange(16)
# At this many of the smallest steps, all that is left is rounding. A remainder within that factor of it says nothing.
_ROUNDING_STEPS, _ABOVE_ROUNDING = 4, 30
# A remainder below this share of the series' terms counts as zero.
_EXACT = 1e-11
# So does one below this share of the linear term's parts, which may cancel and leave a term that is only rounding.
_CANCELLED = _ABOVE_ROUNDING * np.finfo(float).eps
# A measured rate may fall short of the true one by this much.
_RATE_MARGIN = 0.3
# The nonlinear forces are first measured at this share of the mesh's extent, roughly, and count above that share.
_TRIAL_SIZE, _ROUGHLY, _NEGLIGIBLE = 1e-3, 1e-3, 1e-14


@dataclass(frozen=True, eq=False, repr=False)
class TaylorTest:
    """The result of `taylor_test`. It is true if the test passed.

    Attributes
    ----------
    steps : numpy.ndarray
        The falling steps, relative to one at which the nonlinear forces matter.
    remainders : numpy.ndarray
        For each degree k from 1 and each step, what is left of the residual after the terms up to k, relative to the
        largest remainder.
    rates : numpy.ndarray
        The slopes of those remainders: at least k + 1 for a sound form, and infinite where the series is exact.
    """

    steps: Reals
    remainders: Reals
    rates: Reals

    @property
    def passed(self) -> bool:
        """Whether every remainder falls as fast as it should."""
        expected = np.arange(len(self.rates)) + 2
        return bool((self.rates > expected - _RATE_MARGIN).all())

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        verdict = "passed" if self.passed else "FAILED"
        rates = ", ".join("exact" if np.isinf(each) else f"{each:.2f}" for each in self.rates)
        return f"TaylorTest({verdict}, rates after degrees 1 to {len(self.rates)}: {rates})"


def taylor_test(problem: Problem | Equilibrium, degree: int = 4) -> TaylorTest:
    """Check that the extracted series is that of a problem's forms, along its lowest modes and its driven inputs.

    It does not show that the forms are the right physics.

    Parameters
    ----------
    problem
        The problem, or its equilibrium if that is known.
    degree
        The highest degree to check, from 1 to 8.

    Returns
    -------
    TaylorTest
        The rates at which the remainders fall, and the verdict.

    Raises
    ------
    InputError
        If the forms hold something that has no power series.
    """
    if not 1 <= degree <= _MOST_DEGREE:
        raise InputError(f"The degree of a Taylor test is {degree}. Give one from 1 to {_MOST_DEGREE}.")
    bias = problem if isinstance(problem, Equilibrium) else equilibrium(problem)
    linearisation, forms = linearisation_of(bias), MultilinearForms(bias)
    discretisation, layout = linearisation.discretisation, linearisation.layout
    modes = eigenpairs(bias, min(len(_MODE_SHARES), linearisation.modes_available)).right.real
    direction = _MODE_SHARES[: len(modes)] @ modes
    direction *= _nonlinear_size(forms, linearisation, direction)
    inputs = np.array([each.ac for each in bias.problem.inputs.values()])

    degrees = np.arange(1, degree + 1)
    terms = np.array([forms.apply(*[direction] * k, inputs=[inputs] * k) for k in degrees])
    # Random signs keep the parts of the linear term from cancelling, which shows how large they are.
    uncancelled = forms.apply(direction * np.random.default_rng(0).choice([-1.0, 1.0], len(direction)))
    negligible = np.vstack([_EXACT * terms, _CANCELLED * uncancelled])
    at_bias = discretisation.residual(bias.values, bias.levels)

    def remainders_at(step: float) -> Reals:
        change = discretisation.residual(bias.values + step * direction, bias.levels + step * inputs) - at_bias
        return change - np.cumsum(terms * step ** degrees[:, None], axis=0)

    remainders = np.array([remainders_at(step) for step in _STEPS])
    judged = [_judge_equation(layout, k, negligible, remainders) for k in layout.order]
    sizes, rates = (np.array(each) for each in zip(*judged, strict=True))
    return TaylorTest(_STEPS.copy(), sizes.max(axis=0).T, rates.min(axis=0))


def _judge_equation(layout: Layout, unknown: int, negligible: Reals, remainders: Reals) -> tuple[Reals, list[float]]:
    """Return the relative remainders of one unknown's equation, and their rates. It has its own units and rounding.

    A remainder counts as zero if it is below the step times the largest row of `negligible`.
    """
    weights = layout.spread(np.array(layout.order) == unknown).astype(float)
    sizes = np.nan_to_num([norms(each, weights, layout.comm) for each in remainders], nan=np.inf)
    exact = norms(negligible, weights, layout.comm).max() * _STEPS[:, None]
    rounding = _ABOVE_ROUNDING * sizes[-_ROUNDING_STEPS:, -1].max() if sizes.shape[1] > 1 else 0.0
    is_telling = sizes > np.maximum(rounding, exact)
    rates = [_last_slope(column[mask]) for column, mask in zip(sizes.T, is_telling.T, strict=True)]
    if not is_telling.any():
        return np.zeros_like(sizes), rates
    largest = sizes[np.isfinite(sizes)].max(initial=0.0)
    return sizes / (largest or 1.0), rates


def _last_slope(remainders: Reals) -> float:
    finite = remainders[np.isfinite(remainders)]
    return float(np.log2(finite[-2] / finite[-1])) if len(finite) > 1 else np.inf


def _nonlinear_size(forms: MultilinearForms, linearisation: Linearisation, direction: Reals) -> float:
    """Return the multiple of a direction that is half as large as where nonlinear forces match the linear ones."""
    layout, elimination = linearisation.layout, linearisation.elimination
    size = _TRIAL_SIZE * layout.extent / layout.largest(direction)[0]
    forces = [forms.apply(*[size * direction] * k) for k in (1, 2, 3)]
    responses = np.array([linearisation.solve_real(each, _ROUGHLY)[: elimination.size] for each in forces])
    linear, *nonlinear = norms(responses, elimination.weights, layout.comm)
    limits = [(linear / each) ** (1 / k) for k, each in enumerate(nonlinear, 1) if each > _NEGLIGIBLE * linear]
    return size * 0.5 * min(limits, default=1.0)
