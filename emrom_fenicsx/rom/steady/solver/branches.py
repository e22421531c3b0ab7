"""Find every branch of steady states: the main one, those that leave it, and detached ones."""

from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from ....arrays import Reals
from .balance import Balance
from .continuation import LONGEST_STEP, Point, bifurcations, correct, crosses_a_branch, march, shortest_steps
from .sensitivity import persists

_MOST_PATHS, _MOST_DOUBLINGS = 40, 2
_GUESSES = 64
# Two states are one if they are closer than this, relative to their size.
_SAME = 0.02


@dataclass(eq=False)
class Path:
    """A branch as it was followed, inside the window and out. It is `broken` where it could not be continued."""

    balance: Balance
    points: list[Point]
    broken: list[Point] = field(default_factory=list)

    @property
    def states(self) -> Reals:
        return np.array([point.x for point in self.points])


def find_paths(balance: Balance) -> list[Path]:
    search = _Search(balance)
    for point in small_responses(balance):
        search.start_from(point)
    search.look_for_detached()
    paths = search.paths
    for _ in range(_MOST_DOUBLINGS):
        if not search.doublings:
            break
        search = search.doubled()
        paths = paths + search.paths
    return paths


class _Search:
    """The branches found so far in one frame, and the points at which they meet."""

    def __init__(self, balance: Balance) -> None:
        self.balance = balance
        self.paths: list[Path] = []
        self.junctions: list[Point] = []
        self.doublings: list[Point] = []
        self.unexplored: deque[tuple[Point, Path | None]] = deque()

    def start_from(self, point: Point) -> None:
        """Follow the branch through a point both ways, unless it is known, and then all that leave it."""
        if self._is_known(point.x, self.paths):
            return
        path = Path(self.balance, [point])
        if not self._extend(path):
            path.points = [each.reversed() for each in reversed(path.points)]
            self._extend(path)
        self._switch_branches()

    def look_for_detached(self) -> None:
        balance = self.balance
        candidates = _scattered_solutions(balance)
        for x in candidates[persists(balance, candidates)] if len(candidates) else ():
            if len(self.paths) < _MOST_PATHS and not self._is_known(x, self.paths):
                point = correct(balance, x, _null_space(balance, x)[-1] * balance.scale(x))
                if point:
                    self.start_from(point)

    def doubled(self) -> "_Search":
        """The branches of twice the period that leave this search's period doublings."""
        search = _Search(replace(self.balance, frame=self.balance.frame.doubled()))

        def embed(x: Reals) -> Reals:
            coefficients = np.zeros(search.balance.frame.rates.shape, dtype=complex)
            coefficients[:, ::2] = self.balance.coefficients(x)
            return search.balance.pack(coefficients, x[-1])

        search.junctions = [replace(each, x=embed(each.x), tangent=embed(each.tangent)) for each in self.doublings]
        search.unexplored.extend((each, None) for each in search.junctions)
        search._switch_branches()
        return search

    def _extend(self, path: Path) -> bool:
        """Add points until the branch ends, and say whether it closed on itself."""
        balance, points = self.balance, path.points
        low, high = balance.domain
        junctions = list(self.junctions)
        if path not in self.paths:
            self.paths.append(path)
        for point in march(balance, points[-1]):
            last = points[-1]
            if not low <= last.varied <= high and not low <= point.varied <= high:
                return False
            if crosses_a_branch(last, point):
                for junction in junctions:
                    if (x := self._copy_on(junction.x, np.array([last.x, point.x]))) is not None:
                        points.append(replace(junction, x=x))
                        return False
            if (x := self._closure(points, point)) is not None:
                end = replace(points[0], x=x, tangent=point.tangent, determinant=point.determinant)
                points += [*self._special_points(path, last, end), end]
                return True
            points += [*self._special_points(path, last, point), point]
        if low <= points[-1].varied <= high:
            path.broken.append(points[-1])
        return False

    def _closure(self, points: list[Point], ahead: Point) -> Reals | None:
        """The first point of a path, if the step to `ahead` comes back to it."""
        first, last, scale = points[0], points[-1], self.balance.scale(ahead.x)
        if first.kind or len(points) < 8 or abs(first.varied - ahead.varied) > 2 * LONGEST_STEP * scale[-1]:
            return None
        x = self._copy_on(first.x, np.array([last.x, ahead.x]))
        return x if x is not None and ((x - last.x) / scale) @ ((ahead.x - x) / scale) >= 0 else None

    def _special_points(self, path: Path, first: Point, second: Point) -> list[Point]:
        balance, found = self.balance, []
        for point in bifurcations(balance, first, second):
            if point.kind == "period doubling":
                self.doublings.append(point)
            elif point.kind == "branch point":
                point = replace(point, tangent=second.x - first.x)
                # A frame that is ready for the doubled period sees a period doubling as a branch point.
                motions = balance.coefficients(np.array([first.x, point.x + _departure(balance, point)]))
                before, after = balance.frame.period_multiple(motions)
                point = replace(point, kind="period doubling") if after == 2 * before else point
                self.junctions.append(point)
                self.unexplored.append((point, path))
            found.append(point)
        return found

    def _switch_branches(self) -> None:
        while self.unexplored and len(self.paths) < _MOST_PATHS:
            junction, parent = self.unexplored.popleft()
            direction = _departure(self.balance, junction)
            for side in (direction, -direction):
                tries = (correct(self.balance, junction.x + step * side, side) for step in (0.05, 5e-3, 5e-4))
                point = next(filter(None, tries), None)
                if point and not self._is_known(point.x, [each for each in self.paths if each is not parent]):
                    self._extend(Path(self.balance, [junction, point]))

    def _is_known(self, x: Reals, paths: list[Path]) -> bool:
        return any(self._copy_on(x, path.states) is not None for path in paths if len(path.points) > 1)

    def _copy_on(self, x: Reals, line: Reals) -> Reals | None:
        """The state x, delayed by whole periods of the drive, that lies on a polygon; if there is one."""
        balance = self.balance
        copies = balance.pack(balance.frame.delayed(balance.coefficients(x)), x[-1])
        chords = np.diff(line, axis=0)
        # The window may be far wider than the distance between two branches, so each segment sets its own scale.
        scale = np.tile(balance.scale(x), (len(chords), 1))
        scale[:, -1] = 30 * np.abs(chords[:, -1]) + balance.damping_ratio * balance.sweep.high
        offsets, chords = (copies[:, None] - line[:-1]) / scale, chords / scale
        along = ((offsets * chords).sum(axis=-1) / ((chords**2).sum(axis=-1) + 1e-300)).clip(0, 1)
        distances = np.linalg.norm(offsets - along[..., None] * chords, axis=-1).min(axis=1)
        return copies[distances.argmin()] if distances.min() < _SAME else None


def _null_space(balance: Balance, x: Reals) -> Reals:
    """The two directions, in units of the scale, in which the residual changes least."""
    return np.linalg.svd(balance.linearise(x)[1] * balance.scale(x))[2][-2:]


def _departure(balance: Balance, junction: Point) -> Reals:
    """The direction in which the other branch leaves a junction."""
    plane, scale = _null_space(balance, junction.x), balance.scale(junction.x)
    a, b = plane @ (junction.tangent / scale)
    return np.array([-b, a]) @ plane * scale / np.hypot(a, b)


def small_responses(balance: Balance) -> list[Point]:
    """The states that are nearest to rest, at the ends of the domain that lie away from resonance."""
    rest = np.zeros(balance.frame.rates.shape, dtype=complex)
    ends = balance.domain if balance.sweep.varied == "frequency" else balance.domain[:1]
    points = (correct(balance, balance.pack(rest, end), balance.pack(rest, 1.0), iterations=30) for end in ends)
    return [point for point in points if point]


def _scattered_solutions(balance: Balance) -> Reals:
    """Steady states in the window, reached by Gauss–Newton from resonant motions of every size and phase."""
    x, sweep = _resonant_guesses(balance), balance.sweep
    solutions = [x[:0]]
    for _ in range(20):
        if not len(x):
            break
        scale = balance.scale(x)
        scale[:, -1] = sweep.high
        residual, jacobian = balance.linearise(x)
        step = shortest_steps(jacobian * scale[:, None, :], residual[..., None])[..., 0]
        length = np.linalg.norm(step, axis=-1)
        x = x + step * scale / np.maximum(1, length / 0.5)[:, None]
        solutions.append(x[length < 1e-8])
        x = x[(length >= 1e-8) & (np.linalg.norm(x[:, :-1], axis=-1) < balance.sizes[1])]
    x = np.concatenate(solutions)
    return x[(sweep.low <= x[:, -1]) & (x[:, -1] <= sweep.high)]


def _resonant_guesses(balance: Balance) -> Reals:
    frame, sweep = balance.frame, balance.sweep
    golden_angle = np.pi * (3 - np.sqrt(5))
    amplitudes = np.geomspace(2 * balance.sizes[0], balance.sizes[1] / 2, _GUESSES)
    guesses: list[Reals] = [np.empty((0, 2 * frame.rates.size + 1))]
    for master in np.flatnonzero(frame.locked):
        natural = balance.model.eigenvalues[master].imag / (2 * np.pi)
        harmonic = np.abs(frame.rates[master] * balance.model.drive_frequency - natural).argmin()
        coefficients = np.zeros((_GUESSES, *frame.rates.shape), dtype=complex)
        coefficients[:, master, harmonic] = amplitudes * np.exp(1j * golden_angle * np.arange(_GUESSES))
        guesses.append(balance.pack(coefficients, (sweep.low + sweep.high) / 2))
    return np.concatenate(guesses)
