"""The modes of vibration about an equilibrium."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Complexes, Reals
from ...errors import InputError
from ..discrete.state import State
from ..linearised.linearisation import Eigenpairs
from ..statement.statement import rest_levels
from .eigenpairs import eigenpairs
from .statics import Equilibrium


@dataclass(frozen=True, eq=False, repr=False)
class Modes:
    """The lowest modes about an equilibrium, as `eigenmodes` gives them. They are numbered from 1.

    Attributes
    ----------
    bias : Equilibrium
        The state about which they vibrate.
    """

    bias: Equilibrium
    _pairs: Eigenpairs

    @property
    def eigenvalues(self) -> Complexes:
        """The damped eigenvalue λ of each mode, in 1/s, with Im λ ≥ 0."""
        return self._pairs.eigenvalues

    @property
    def frequency(self) -> Reals:
        """The frequency |λ|/2π of each mode, in Hz."""
        return np.abs(self.eigenvalues) / (2 * np.pi)

    def shape(self, number: int) -> State:
        """Give one mode as a state, which can be drawn or read like any other.

        Parameters
        ----------
        number
            The mode's number, from 1.

        Returns
        -------
        State
            The mode alone, without the bias and with the inputs at rest. It has a modal mass of 1 kg.

        Raises
        ------
        InputError
            If that mode was not computed.
        """
        if not 1 <= number <= len(self.eigenvalues):
            raise InputError(f"There is no mode {number}: modes 1 to {len(self.eigenvalues)} were computed.")
        problem = self.bias.problem
        return State(problem, self._pairs.right[number - 1].real, rest_levels(problem))

    def __repr__(self) -> str:
        return f"Modes({', '.join(f'{each:.7g} Hz' for each in self.frequency)})"


def eigenmodes(bias: Equilibrium, count: int = 3) -> Modes:
    """Compute the lowest damped modes of the coupled problem.

    Parameters
    ----------
    bias
        The equilibrium about which they vibrate.
    count
        How many are wanted, at most 200.

    Returns
    -------
    Modes
        Their frequencies in Hz, their eigenvalues in 1/s, and their shapes.

    Raises
    ------
    InputError
        If the problem does not have that many.
    NoSolutionError
        If the equilibrium is unstable, or the lowest modes are too heavily damped to vibrate.
    """
    return Modes(bias, eigenpairs(bias, count))
