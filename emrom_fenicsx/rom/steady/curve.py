"""A computed curve of steady states, and what is read off it."""

from dataclasses import dataclass, field

from ...errors import InputError
from ..core.data import ModelData
from .reference import ReferenceProbe
from .solver.continuation import BifurcationKind
from .solver.location import with_crossings
from .solver.sweep import Sweep
from .state import SteadyState, steady_states, with_stability_checked

# Two bifurcations of one kind are the same if their frequencies or drives differ by less than this, relatively.
_SAME_PLACE = 1e-11


@dataclass(frozen=True, eq=False, repr=False)
class ResponseCurve:
    """Every branch of steady states in a range of the drive's frequency or level. `Response` is its public face.

    Attributes
    ----------
    model
        The model whose steady states these are.
    sweep
        The range that they cover.
    branches
        The steady states of each branch, in their order along it.
    peak
        The steady state at which the reference probe is largest. None if nothing is driven.
    warnings
        The reasons to doubt the curve, each with its remedy.
    reference
        The reference probe: the first that moves.
    dead_ends
        The frequencies or drives at which its branches break off.
    cuts
        Those at which they are cut off, since their error passes 100%.
    """

    model: ModelData
    sweep: Sweep
    branches: tuple[tuple[SteadyState, ...], ...] = ()
    peak: SteadyState | None = None
    warnings: tuple[str, ...] = ()
    reference: ReferenceProbe = field(default=ReferenceProbe(None))
    dead_ends: tuple[float, ...] = ()
    cuts: tuple[float, ...] = ()

    @property
    def orbits(self) -> tuple[SteadyState, ...]:
        """The steady states of all branches, one branch after another."""
        return tuple(orbit for branch in self.branches for orbit in branch)

    @property
    def rational(self) -> bool:
        """Whether the steady states are those of rational functions in place of the series."""
        return any(branch[0].balance.summation for branch in self.branches)

    @property
    def special_points(self) -> tuple[SteadyState, ...]:
        """The bifurcations in rising order, with one for all that meet or mirror each other at a place."""
        bifurcations = [orbit for orbit in self.orbits if orbit.bifurcation is not None]
        distinct: list[SteadyState] = []
        for orbit in sorted(bifurcations, key=lambda orbit: orbit.point.varied):
            earlier = [other.point.varied for other in distinct if other.bifurcation == orbit.bifurcation]
            if all(orbit.point.varied - place > _SAME_PLACE * place for place in earlier):
                distinct.append(orbit)
        return tuple(distinct)

    @property
    def error(self) -> float:
        """The largest estimated error of any orbit."""
        return max((orbit.error for orbit in self.orbits), default=0.0)

    @property
    def error_parts(self) -> dict[str, float]:
        """The largest share that each cause has in the error of any orbit."""
        largest = dict.fromkeys(("order", "forcing_order", "detuning"), 0.0)
        for orbit in self.orbits:
            for cause, error in orbit.error_parts.items():
                largest[cause] = max(error, largest.get(cause, 0.0))
        return largest

    def at(self, value: float) -> list[SteadyState]:
        """Return every steady state at one frequency in Hz (or drive, where that is varied), by rising amplitude."""
        if not self.sweep.contains(value):
            raise InputError(
                f"The {self.sweep.varied} {value:.8g} is outside this response, which goes from "
                f"{self.sweep.low:.8g} to {self.sweep.high:.8g}. Compute one over a wider range."
            )
        found: list[SteadyState] = []
        for branch in self.branches:
            balance = branch[0].balance
            points = with_crossings(balance, [orbit.point for orbit in branch], value)
            crossings = [point for point in points if point.varied == value]
            if crossings:
                found += with_stability_checked(steady_states(balance, crossings, self.reference))
        return sorted(found, key=self.reference_amplitude)

    def reference_amplitude(self, orbit: SteadyState) -> float:
        """Return the amplitude of the reference probe in a steady state."""
        return float(self.reference.amplitudes(orbit.balance, orbit.point.x))

    def bifurcation_values(self, kind: BifurcationKind) -> list[float]:
        """Return the frequencies in Hz (or drives, where that is varied) of one kind of bifurcation, sorted."""
        return [orbit.point.varied for orbit in self.special_points if orbit.bifurcation == kind]
