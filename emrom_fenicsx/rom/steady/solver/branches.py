"""The search for every branch of steady states: the main one, those that leave it, and detached ones."""

from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from ....arrays import Reals
from .balance import HarmonicBalance
from .bifurcations import bifurcations_between, crosses_a_branch, null_directions, switching_direction
from .continuation import LONGEST_STEP, Point, correct, follow_branch
from .seeds import scattered_solutions, small_responses
from .sensitivity import persists

# These bound the work for one response: the branches in one frame, and how often the frame's period is doubled.
_MOST_PATHS = 40
_MOST_DOUBLINGS = 2
# The first point of a side branch is sought at these distances from its junction in turn, in `HarmonicBalance.scale`.
_SWITCHING_STEPS = (0.05, 5e-3, 5e-4)
# A path with fewer points is still near its start, and cannot have come back to it.
_FEWEST_POINTS_OF_LOOP = 8
# Two states are one if they are closer than this, relative to their size.
_SAME_STATE = 0.02
# In that comparison, the varied quantity is relative to this multiple of its change along a segment of the path.
_SEGMENTS_PER_SCALE = 30
# This keeps a segment of no length from dividing by zero.
_TINY = 1e-300


@dataclass(eq=False)
class Path:
    """A branch as it was followed, inside the window and out.

    Attributes
    ----------
    balance
        The equations that its points solve.
    points
        Its steady states in order, special points included.
    dead_ends
        The points inside the domain beyond which it could not be continued.
    """

    balance: HarmonicBalance
    points: list[Point]
    dead_ends: list[Point] = field(default_factory=list)

    @property
    def states(self) -> Reals:
        """The state x of each point, as rows."""
        return np.array([point.x for point in self.points])


def find_paths(balance: HarmonicBalance) -> list[Path]:
    """Return every branch that can be found, with those of a doubled period last."""
    search = _Search(balance)
    for point in small_responses(balance):
        search.start_from(point)
    search.look_for_detached()

    paths = list(search.paths)
    for _ in range(_MOST_DOUBLINGS):
        if not search.period_doublings:
            break
        search = _search_with_doubled_period(search)
        paths += search.paths
    return paths


class _Search:
    """The branches found so far in one frame, and the points at which they meet.

    Attributes
    ----------
    junctions
        The points at which two branches of this frame meet.
    period_doublings
        The points from which a branch leaves that needs a frame of twice the period.
    """

    def __init__(self, balance: HarmonicBalance) -> None:
        self.balance = balance
        self.paths: list[Path] = []
        self.junctions: list[Point] = []
        self.period_doublings: list[Point] = []
        self._unexplored: deque[tuple[Point, Path | None]] = deque()

    def start_from(self, point: Point) -> None:
        """Follow the branch through a point both ways, unless it is known, and then all that leave it."""
        if self._lies_on_any(point.x, self.paths):
            return
        path = Path(self.balance, [point])
        self.paths.append(path)
        is_loop = self._extend(path)
        if not is_loop:
            path.points = [each.reversed() for each in reversed(path.points)]
            self._extend(path)
        self.follow_side_branches()

    def look_for_detached(self) -> None:
        """Follow the branches through scattered steady states, unless those are artefacts of the truncation."""
        balance = self.balance
        candidates = scattered_solutions(balance)
        if not len(candidates):
            return
        for x in candidates[persists(balance, candidates)]:
            if len(self.paths) >= _MOST_PATHS or self._lies_on_any(x, self.paths):
                continue
            tangent = null_directions(balance, x)[-1] * balance.scale(x)
            point = correct(balance, x, tangent)
            if point is not None:
                self.start_from(point)

    def add_junction(self, junction: Point, parent: Path | None) -> None:
        """Note a point from which a side branch leaves, and the path that it lies on if that is in this frame."""
        self.junctions.append(junction)
        self._unexplored.append((junction, parent))

    def follow_side_branches(self) -> None:
        """Follow the branches that leave the unexplored junctions, and those that leave them in turn."""
        while self._unexplored and len(self.paths) < _MOST_PATHS:
            junction, parent = self._unexplored.popleft()
            direction = switching_direction(self.balance, junction)
            for side in (direction, -direction):
                point = _step_off_junction(self.balance, junction, side)
                # So near to the junction, the point would always seem to lie on the parent.
                others = [path for path in self.paths if path is not parent]
                if point is not None and not self._lies_on_any(point.x, others):
                    path = Path(self.balance, [junction, point])
                    self.paths.append(path)
                    self._extend(path)

    def _extend(self, path: Path) -> bool:
        """Add points to a path until its branch ends, and return whether it closed on itself."""
        points = path.points
        low, high = self.balance.domain
        earlier_junctions = list(self.junctions)
        for ahead in follow_branch(self.balance, points[-1]):
            last = points[-1]
            if not (low <= last.varied <= high or low <= ahead.varied <= high):
                return False

            junction = _junction_between(self.balance, last, ahead, earlier_junctions)
            if junction is not None:
                points.append(junction)
                return False

            end_of_loop = _end_of_loop(self.balance, points, ahead)
            if end_of_loop is not None:
                self._advance(path, end_of_loop)
                return True
            self._advance(path, ahead)

        if low <= points[-1].varied <= high:
            path.dead_ends.append(points[-1])
        return False

    def _advance(self, path: Path, ahead: Point) -> None:
        """Add a point to a path, after the special points on the way to it. Note those that start other branches."""
        last = path.points[-1]
        for point in bifurcations_between(self.balance, last, ahead):
            if point.kind == "period doubling":
                self.period_doublings.append(point)
            elif point.kind == "branch point":
                point = _as_junction(self.balance, point, last, ahead)
                self.add_junction(point, path)
            path.points.append(point)
        path.points.append(ahead)

    def _lies_on_any(self, x: Reals, paths: list[Path]) -> bool:
        """Return whether a state, or a delayed copy of it, lies on one of the paths."""
        return any(
            _copy_on_polyline(self.balance, x, path.states) is not None for path in paths if len(path.points) > 1
        )


def _search_with_doubled_period(search: _Search) -> _Search:
    """Follow the branches that leave a search's period doublings, and return their search."""
    balance = replace(search.balance, frame=search.balance.frame.doubled())

    def in_doubled_frame(x: Reals) -> Reals:
        coefficients = np.zeros(balance.frame.rates.shape, dtype=complex)
        coefficients[:, ::2] = search.balance.coefficients(x)
        return balance.pack(coefficients, x[-1])

    doubled = _Search(balance)
    for point in search.period_doublings:
        junction = replace(point, x=in_doubled_frame(point.x), tangent=in_doubled_frame(point.tangent))
        doubled.add_junction(junction, parent=None)
    doubled.follow_side_branches()
    return doubled


def _as_junction(balance: HarmonicBalance, branch_point: Point, before: Point, after: Point) -> Point:
    """Return a branch point with the direction of the branch that it was found on, and with its true kind."""
    # The tangent is not unique at a branch point, so the chord stands in for it.
    junction = replace(branch_point, tangent=after.x - before.x)
    # A frame that is ready for the doubled period sees a period doubling as a branch point.
    on_side_branch = junction.x + switching_direction(balance, junction)
    motions = balance.coefficients(np.array([before.x, on_side_branch]))
    own_period, side_period = balance.frame.period_multiple(motions)
    return replace(junction, kind="period doubling") if side_period == 2 * own_period else junction


def _step_off_junction(balance: HarmonicBalance, junction: Point, direction: Reals) -> Point | None:
    """Return the first point of the branch that leaves a junction in a direction, if it can be found."""
    for step in _SWITCHING_STEPS:
        point = correct(balance, junction.x + step * direction, direction)
        if point is not None:
            return point
    return None


def _junction_between(balance: HarmonicBalance, last: Point, ahead: Point, junctions: list[Point]) -> Point | None:
    """Return the one of the junctions that a step passes through, delayed to match the path, if there is one."""
    if not crosses_a_branch(last, ahead):
        return None
    for junction in junctions:
        x = _copy_on_polyline(balance, junction.x, np.array([last.x, ahead.x]))
        if x is not None:
            return replace(junction, x=x)
    return None


def _end_of_loop(balance: HarmonicBalance, points: list[Point], ahead: Point) -> Point | None:
    """Return the first point of a path as its last one, if the step to `ahead` comes back through it."""
    first, last = points[0], points[-1]
    # A path that starts at a junction ends at one too, which `_junction_between` finds.
    if first.kind is not None or len(points) < _FEWEST_POINTS_OF_LOOP:
        return None
    scale = balance.scale(ahead.x)
    if abs(first.varied - ahead.varied) > 2 * LONGEST_STEP * scale[-1]:
        return None
    x = _copy_on_polyline(balance, first.x, np.array([last.x, ahead.x]))
    if x is None:
        return None
    is_within_step = ((x - last.x) / scale) @ ((ahead.x - x) / scale) >= 0
    return replace(ahead, x=x, floquet_exponents=first.floquet_exponents) if is_within_step else None


def _copy_on_polyline(balance: HarmonicBalance, x: Reals, vertices: Reals) -> Reals | None:
    """Return the state x, delayed by the whole periods of the drive that put it on a polyline, if any do."""
    copies = balance.pack(balance.frame.delayed(balance.coefficients(x)), x[-1])
    segments = np.diff(vertices, axis=0)
    # The window may be far wider than the distance between two branches, so each segment sets its own scale.
    scale = np.tile(balance.scale(x), (len(segments), 1))
    scale[:, -1] = _SEGMENTS_PER_SCALE * np.abs(segments[:, -1]) + balance.varied_bandwidth
    segments = segments / scale

    offsets = (copies[:, None] - vertices[:-1]) / scale  # Indexed by copy, segment and entry of x.
    projections = (offsets * segments).sum(axis=-1) / ((segments**2).sum(axis=-1) + _TINY)
    nearest_on_segments = projections.clip(0, 1)[..., None] * segments
    distances = np.linalg.norm(offsets - nearest_on_segments, axis=-1).min(axis=1)
    return copies[distances.argmin()] if distances.min() < _SAME_STATE else None
