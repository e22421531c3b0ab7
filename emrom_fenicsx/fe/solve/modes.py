"""The modes of vibration about an equilibrium."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from ...advice import setting
from ...arrays import Complexes, Integers, Reals
from ...errors import InputError
from ..discrete.state import State
from ..linearised.linearisation import Eigenpairs
from ..statement.statement import rest_levels
from .eigenpairs import eigenpairs, eigenpairs_near, numbered_eigenpairs, rayleigh_damping
from .spectrum.losses import losses_by_cause
from .statics import Equilibrium, linearisation_of

# A smaller damping ratio is rounding: the mode is undamped. The second number holds where no force does any work.
_LEAST_DAMPING_RATIO, _LEAST_FLUTTER = 1e-12, 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Modes:
    """Some modes about an equilibrium, as `eigenmodes` gives them, by rising number.

    Attributes
    ----------
    bias : Equilibrium
        The state about which they vibrate.
    losses : dict of numpy.ndarray
        Each mode's 1/Q by the name of its cause, such as "rayleigh" or "heat". They add up to 1 / `quality`.
    """

    bias: Equilibrium
    _pairs: Eigenpairs
    losses: dict[str, Reals] = field(init=False)

    def __post_init__(self) -> None:
        losses = losses_by_cause(linearisation_of(self.bias), self._pairs, rayleigh_damping(self.bias))
        object.__setattr__(self, "losses", losses)

    @property
    def number(self) -> Integers:
        """The number of each mode, counted from 1 at the bottom of the spectrum."""
        return self._pairs.numbers

    @property
    def eigenvalues(self) -> Complexes:
        """The damped eigenvalue λ of each mode, in 1/s, with Im λ ≥ 0. An overdamped mode has its slower root."""
        ratios = np.maximum(np.abs(self._pairs.ratios), 1)
        return self._pairs.eigenvalues / (ratios + np.sqrt(ratios**2 - 1))

    @property
    def quality(self) -> Reals:
        """The quality factor of each mode. It is infinite without damping, and below 0.5 if the mode is overdamped."""
        ratios = self._pairs.ratios
        least = _LEAST_DAMPING_RATIO if self.losses else _LEAST_FLUTTER
        return np.divide(0.5, ratios, out=np.full(len(ratios), np.inf), where=np.abs(ratios) > least)

    @property
    def frequency(self) -> Reals:
        """The frequency |λ|/2π of each mode, in Hz. That of an overdamped mode is the geometric mean for its roots."""
        return np.abs(self._pairs.eigenvalues) / (2 * np.pi)

    def shape(self, number: int) -> State:
        """Give one mode as a state, which can be drawn or read like any other.

        Parameters
        ----------
        number
            The mode's number, which is one of those in `number`.

        Returns
        -------
        State
            The mode alone, without the bias and with the inputs at rest. It has a modal mass of 1 kg.

        Raises
        ------
        InputError
            If that mode was not computed.
        """
        numbers = self.number.tolist()
        if number not in numbers:
            raise InputError(f"There is no mode {number}: {_listed(numbers)} computed.")
        problem = self.bias.problem
        return State(problem, self._pairs.right[numbers.index(number)].real, rest_levels(problem))

    def __repr__(self) -> str:
        entries = [f"{each:.7g} Hz" for each in self.frequency]
        if self.number[-1] != len(self.number):
            entries = [f"{number}: {entry}" for number, entry in zip(self.number, entries, strict=True)]
        return f"Modes({', '.join(entries)})"


def _listed(numbers: list[int]) -> str:
    """Return some rising numbers of modes as the subject of a sentence, with its verb."""
    first, last = numbers[0], numbers[-1]
    if first == last:
        return f"only mode {first} was"
    if last - first + 1 == len(numbers):
        return f"modes {first} to {last} were"
    return f"modes {', '.join(map(str, numbers))} were"


def eigenmodes(bias: Equilibrium, count: int = 3, near: float | None = None) -> Modes:
    """Compute the lowest damped modes of the coupled problem, or those nearest to a frequency.

    Parameters
    ----------
    bias
        The equilibrium about which they vibrate.
    count
        How many are wanted, at most 200.
    near
        A frequency in Hz. The modes nearest to it keep their numbers from the bottom of the spectrum.

    Returns
    -------
    Modes
        Their numbers, their frequencies in Hz, their eigenvalues in 1/s, and their shapes.

    Raises
    ------
    InputError
        If the problem does not have that many.
    NoSolutionError
        If the equilibrium is unstable, or the lowest modes are too heavily damped to vibrate.
    """
    if near is None:
        return Modes(bias, eigenpairs(bias, count))
    if not (isinstance(near, Real) and 0 <= near < np.inf):
        raise InputError(f"{setting('modes.near')} is {near!r}. Give a frequency in Hz that is not negative.")
    return Modes(bias, eigenpairs_near(bias, 2 * np.pi * float(near), count))


def numbered_modes(bias: Equilibrium, numbers: Sequence[int]) -> Modes:
    """Return the modes with the given numbers, each once and by rising number."""
    return Modes(bias, numbered_eigenpairs(bias, sorted(set(numbers))))
