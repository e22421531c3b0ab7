"""A Taylor test: the extracted series of a residual against the residual that DOLFINx assembles."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Reals
from ..errors import InputError
from ..fe import Equilibrium, Problem, equilibrium
from ..fe.solve.modes import eigenpairs
from ..linalg.gmres import norms
from .multilinear import MultilinearForms

# A remainder that is this close to the rounding of the residual says nothing more.
_ABOVE_ROUNDING = 30


@dataclass(frozen=True, eq=False, repr=False)
class TaylorTest:
    """For each degree k from 1, what is left of the residual after the terms up to k, at falling `steps`.

    `rates` are the slopes of those remainders: at least k + 1 for a sound form, and infinite where the series is exact.
    """

    steps: Reals
    remainders: Reals
    rates: Reals

    @property
    def passed(self) -> bool:
        return bool((self.rates > np.arange(len(self.rates)) + 1.7).all())

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        rates = ", ".join("exact" if np.isinf(each) else f"{each:.2f}" for each in self.rates)
        return (
            f"TaylorTest({'passed' if self.passed else 'FAILED'}, rates after degrees 1 to {len(self.rates)}: {rates})"
        )


def taylor_test(problem: Problem | Equilibrium, degree: int = 4) -> TaylorTest:
    """Check that a problem's forms can be reduced, along a mix of its lowest modes and its driven inputs."""
    if not 1 <= degree <= 8:
        raise InputError(f"The degree of a Taylor test is {degree}. Give one from 1 to 8.")
    bias = problem if isinstance(problem, Equilibrium) else equilibrium(problem)
    assembler, forms, layout = bias.problem._assembler, MultilinearForms(bias), bias.problem._assembler.layout
    modes = eigenpairs(bias, min(3, bias._pencil.modes_available)).right.real
    direction = np.array([1.0, 0.6, 0.4])[: len(modes)] @ modes
    inputs = np.array([each.ac for each in bias.problem.inputs.values()])

    def terms(size: float, highest: int) -> Reals:
        return np.array([forms.apply(*[size * direction] * k, inputs=[inputs] * k) for k in range(1, highest + 1)])

    series = terms(size := _nonlinear_size(forms, bias, direction), degree)
    at_bias = assembler.residual(bias.values, bias.levels)

    def remainders(step: float) -> Reals:
        change = assembler.residual(bias.values + step * size * direction, bias.levels + step * inputs) - at_bias
        return change - np.cumsum(series * step ** np.arange(1, degree + 1)[:, None], axis=0)

    steps = 2.0 ** -np.arange(16)
    left = np.array([remainders(step) for step in steps])
    # Each equation is judged in its own units, against its own rounding: all that is left at the smallest steps.
    rates, sizes = [], []
    for k in layout.order:
        weights = layout.spread(np.array(layout.order) == k).astype(float)
        own = np.nan_to_num([norms(each, weights, layout.comm) for each in left], nan=np.inf)
        exact = 1e-11 * norms(series, weights, layout.comm).max() * steps[:, None]
        clear = own > np.maximum(_ABOVE_ROUNDING * own[-4:, -1].max() * (degree > 1), exact)
        rates.append([_slope(column[mask]) for column, mask in zip(own.T, clear.T, strict=True)])
        sizes.append(own / max(own[np.isfinite(own)].max(initial=0.0), 1e-300))
    return TaylorTest(steps, np.max(sizes, axis=0).T, np.min(rates, axis=0))


def _slope(remainders: Reals) -> float:
    finite = remainders[np.isfinite(remainders)]
    return float(np.log2(finite[-2] / finite[-1])) if len(finite) > 1 else np.inf


def _nonlinear_size(forms: MultilinearForms, bias: Equilibrium, direction: Reals) -> float:
    """A multiple of the direction at which the quadratic or the cubic forces are a good part of the linear ones."""
    pencil = bias._pencil
    size = 1e-3 * pencil.layout.extent / pencil.layout.largest(direction)[0]
    forces = np.array([forms.apply(*[size * direction] * k) for k in (1, 2, 3)])
    linear, *others = norms(pencil.solve_real(forces, 1e-3)[:, : pencil.size], pencil.weights, pencil.comm)
    limits = [(linear / each) ** (1 / k) for k, each in enumerate(others, 1) if each > 1e-14 * linear]
    return size * 0.5 * min(limits, default=1.0)
