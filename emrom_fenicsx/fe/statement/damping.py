"""Rayleigh damping, and the ways in which a problem is given its C."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ufl import Form

from ...errors import InputError


@dataclass(frozen=True)
class Damping:
    """Rayleigh's damping, C = αM + βK, where K is the tangent of the elastic forces at the bias.

    Parameters
    ----------
    alpha
        The factor of the mass, in 1/s.
    beta
        The factor of the stiffness, in s.
    quality
        A quality factor, in place of `alpha` and `beta`. It sets α so that mode 1 has it, or once an equilibrium has
        been reduced, the first master of its latest reduction.

    Raises
    ------
    InputError
        If `beta` is negative, if `quality` is 0.5 or less, or if it is given together with the others.
    """

    alpha: float = 0.0
    beta: float = 0.0
    quality: float | None = None

    def __post_init__(self) -> None:
        if not (math.isfinite(self.alpha) and math.isfinite(self.beta) and self.beta >= 0):
            raise InputError("Damping needs a finite alpha, and a finite beta that is not negative.")
        if self.quality is not None and (self.alpha or self.beta):
            raise InputError("Damping has both quality and alpha or beta. Give one or the other.")
        if self.quality is not None and not 0.5 < self.quality < math.inf:
            raise InputError(f"A quality factor of {self.quality:g} leaves no vibration. Give one above 0.5.")


Terms: TypeAlias = Damping | Form | Sequence[Damping | Form]
Causes: TypeAlias = Terms | Mapping[str, Terms]
"""The terms of C, or those of each cause by its name."""


def rayleigh_of(given: Causes) -> tuple[str, Damping]:
    """Return the name of the cause that is Rayleigh's damping, and that damping, which is zero if there is none."""
    found = [(cause or "rayleigh", each) for cause, each in _terms(given) if isinstance(each, Damping)]
    if len(found) > 1:
        raise InputError("The damping has more than one Damping. Add their alphas and their betas in one.")
    return found[0] if found else ("rayleigh", Damping())


def forms_of(given: Causes) -> dict[str, list[Form]]:
    """Return the other terms by cause. Those that were given no name have the cause "form"."""
    forms: dict[str, list[Form]] = {}
    for cause, each in _terms(given):
        if not isinstance(each, Damping):
            forms.setdefault(cause or "form", []).append(each)
    return forms


def _terms(given: Causes) -> list[tuple[str, Damping | Form]]:
    causes = given if isinstance(given, Mapping) else {"": given}
    listed = {cause: terms if isinstance(terms, list | tuple) else [terms] for cause, terms in causes.items()}
    return [(cause, each) for cause, terms in listed.items() for each in terms]
