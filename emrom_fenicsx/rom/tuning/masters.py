"""Every master's frequency along a parameter, followed through crossings and veerings, and the split between them."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, pi

import numpy as np
from scipy.optimize import linear_sum_assignment, minimize_scalar

from ...arrays import Complexes, Integers, Reals
from ...errors import NoSolutionError
from .line import ParameterLine
from .recentring import modes_at
from .veering import CROSSING_GAP

# The masters are followed over this many evenly spaced values, besides those that are asked for.
_SAMPLES = 25
# At this multiple of `CROSSING_GAP`, two modes that cross have their own shapes again to within 10°.
_CLEAR_OF_CROSSING = 3
# The place of a least gap is found to this share of the interval that brackets it.
_PLACE_TOLERANCE = 1e-7
# Splits that differ by less than this share of the frequency are equal but for rounding.
_EQUAL_SPLITS = 1e-8


@dataclass(frozen=True, eq=False)
class _Spectrum:
    """The masters at one value of the parameter, by rising frequency. A master's place in that order is its rank."""

    value: float
    frequencies: Reals
    shapes: Complexes
    """A column for each master, of unit length, in the coordinates z as built."""

    @property
    def gaps(self) -> Reals:
        """The distance from each frequency to the next, as a share of the next."""
        return np.diff(self.frequencies) / self.frequencies[1:]

    def split(self, rank: int) -> float:
        """Return the distance in Hz from the frequency of the given rank to the nearest other one."""
        return float(np.abs(np.delete(self.frequencies, rank) - self.frequencies[rank]).min())


class MasterPaths:
    """The masters of a model that has several, followed from where it was built to some values of a parameter."""

    def __init__(self, line: ParameterLine, values: Reals) -> None:
        self._line = line
        self._values = values
        self._spectra: dict[float, _Spectrum] = {}
        self._ranks: dict[float, Integers] = {}

        built = line.parameter.value
        low, high = float(values.min()), float(values.max())
        on_the_way = np.linspace(min(built, low), max(built, high), _SAMPLES)
        places = np.unique(np.r_[values, on_the_way, np.linspace(low, high, _SAMPLES)])
        self._follow(places[places >= built])
        self._follow(places[places < built][::-1])

    def frequencies(self) -> dict[int, Reals]:
        """Return each master's frequency in Hz at the values, by its number. It is NaN without an equilibrium."""
        masters = self._line.model.masters
        table = np.full((len(self._values), len(masters)), np.nan)
        for row, value in zip(table, self._values, strict=True):
            if value in self._spectra:
                row[:] = self._spectra[value].frequencies[self._ranks[value]]
        return dict(zip(masters, table.T, strict=True))

    def split(self) -> Reals:
        """Return the distance in Hz from the first master's frequency to the nearest other's, at the values."""
        return np.array([self._split(value) if value in self._spectra else np.nan for value in self._values])

    def least_split(self) -> float | None:
        """Return where the split is least between the lowest and the highest value, or None without an equilibrium.

        Of several places that are as good, it is the nearest to where the model was built.
        """
        places = sorted(value for value in self._spectra if self._values.min() <= value <= self._values.max())
        if not places:
            return None
        splits = np.array([self._split(place) for place in places])
        rounding = _EQUAL_SPLITS * self._line.model.frequency
        candidates = dict(zip(places, splits, strict=True))
        if np.ptp(splits) > rounding:
            # Each dip is bracketed by evenly spaced samples, since two places may be all but the same.
            spacing = np.ptp(self._values) / (_SAMPLES - 1)
            padded = np.r_[inf, splits, inf]
            dips = [places[k] for k in np.flatnonzero((splits <= padded[:-2]) & (splits < padded[2:]))]
            brackets = {dip: np.clip([dip - spacing, dip + spacing], places[0], places[-1]) for dip in dips}
            candidates = {dip: candidates[dip] for dip in dips}
            candidates.update(self._least_split_between(brackets[dip], self._ranks[dip][0]) for dip in dips)
        least = min(candidates.values())
        best = [place for place, split in candidates.items() if split <= least + rounding]
        return float(min(best, key=lambda place: abs(place - self._line.parameter.value)))

    def _split(self, value: float) -> float:
        return self._spectra[value].split(self._ranks[value][0])

    def _least_split_between(self, bracket: Reals, rank: int) -> tuple[float, float]:
        return self._least(lambda spectrum: spectrum.split(rank), *bracket)

    def _follow(self, places: Reals) -> None:
        """Give each master its rank at each of some places, which lead away from where the model was built."""
        model = self._line.model
        order = np.argsort(np.abs(model.eigenvalues), kind="stable")
        frequencies = np.abs(model.eigenvalues[order]) / (2 * pi)
        reference = _Spectrum(self._line.parameter.value, frequencies, np.eye(len(order), dtype=complex)[:, order])
        reference_ranks: Integers = np.argsort(order)
        for place in places:
            spectrum = self._spectrum_at(place)
            if spectrum is None:
                continue
            ranks = self._new_ranks(reference, spectrum)[reference_ranks]
            self._spectra[place] = spectrum
            self._ranks[place] = ranks
            if (spectrum.gaps > _CLEAR_OF_CROSSING * CROSSING_GAP).all():
                reference, reference_ranks = spectrum, ranks

    def _new_ranks(self, before: _Spectrum, after: _Spectrum) -> Integers:
        """Return the rank that the master of each rank goes on to.

        Two masters change places if their shapes have, and their frequencies meet on the way. If only the shapes have
        changed places, the two have veered.
        """
        _, by_shape = linear_sum_assignment(np.abs(np.linalg.solve(before.shapes, after.shapes)), maximize=True)
        order = np.arange(len(by_shape))
        for _ in by_shape:
            for rank in range(len(order) - 1):
                lower, upper = order[rank : rank + 2]
                if by_shape[lower] > by_shape[upper] and self._do_meet(rank, before, after):
                    order[rank : rank + 2] = upper, lower
        return np.argsort(order)

    def _do_meet(self, rank: int, before: _Spectrum, after: _Spectrum) -> bool:
        """Return whether the frequency of a rank meets the next one anywhere between two spectra."""
        if min(before.gaps[rank], after.gaps[rank]) <= CROSSING_GAP:
            return True
        _, gap = self._least(lambda spectrum: spectrum.gaps[rank], *sorted([before.value, after.value]))
        return gap <= CROSSING_GAP

    def _least(self, distance: Callable[[_Spectrum], float], start: float, stop: float) -> tuple[float, float]:
        """Return the value between two others at which a distance between frequencies is least, and that distance."""

        def squared(share: float) -> float:
            # Unlike the distance itself, its square is smooth at a crossing.
            spectrum = self._spectrum_at(start + share * (stop - start))
            return inf if spectrum is None else distance(spectrum) ** 2

        found = minimize_scalar(squared, bounds=(0, 1), method="bounded", options={"xatol": _PLACE_TOLERANCE})
        return start + found.x * (stop - start), float(np.sqrt(found.fun))

    def _spectrum_at(self, value: float) -> _Spectrum | None:
        try:
            modes = modes_at(self._line.model, self._line.mu(value))
        except NoSolutionError:
            return None
        order = np.argsort(np.abs(modes.eigenvalues), kind="stable")
        shapes = modes.vectors[: len(order), order]
        return _Spectrum(value, np.abs(modes.eigenvalues[order]) / (2 * pi), shapes / np.linalg.norm(shapes, axis=0))
