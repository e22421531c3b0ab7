"""About how much the field above and below a layer, which a plan leaves out, adds to its electrostatic forces."""

import numpy as np

from ....arrays import Reals
from ...rays import Targets
from ..vectors import to_the_left
from .filling import NOTHING, Filling, Matter
from .triangulation import Triangulation

# A finger is part of a comb that slides if the gaps on its two sides differ by less than this factor.
_EQUAL_GAPS = 1.2
# It must also be narrower than so many gaps.
_WIDEST_FINGER = 8.0
# Two conductors count if they attract each other with at least this share of the force of the strongest two.
_LEAST_FORCE = 0.1
# Forces on opposite walls that leave less than this share are taken apart, as those on the two tines of a fork.
_LEAST_NET_FORCE = 0.2


def fringe_capacitance(width_over_gap: Reals) -> Reals:
    """Return what both fringes of a gap between fingers add to its capacitance per length, over the permittivity.

    It is from Johnson and Warne, J. Microelectromech. Syst. 4, 49 (1995).
    """
    r = width_over_gap
    return (np.log(r * (r + 2)) + (1 + r) * np.log1p(2 / r)) / np.pi


def fringing_share(plane: Triangulation, filling: Filling) -> float | None:
    """Return the largest share that fringes add to a force between two conductors, or None if none face another."""
    faces = plane.walls.beside[plane.wall]
    segment, side = np.nonzero((filling.conductor[faces, 0] != NOTHING) & filling.has_field[faces[:, ::-1], 0])
    if not len(segment):
        return None
    conductor, moves = (
        filling.conductor[faces[segment, side], 0],
        filling.matter[faces[segment, side], 0] == Matter.SOLID,
    )
    ends, lengths = plane.points[plane.nodes[segment]], plane.lengths[segment]
    outward = to_the_left(plane.chords[segment]) * (2 * side[:, None] - 1)
    targets = Targets(ends)
    across, gaps = targets.first_hits(ends.mean(axis=1), outward)
    behind, widths = targets.first_hits(ends.mean(axis=1), -outward)
    other = np.where(across >= 0, conductor[across], conductor)
    is_comb = (behind >= 0) & (other[behind] == other) & (widths < _WIDEST_FINGER * gaps)
    is_comb &= np.maximum(gaps[behind], gaps) < _EQUAL_GAPS * np.minimum(gaps[behind], gaps)
    # The fringes of a gap span the narrower of its two conductors.
    widths = np.minimum(np.minimum(widths, widths[across]), np.ptp(ends, axis=(0, 1)).max())

    is_facing = (other != conductor) & (moves if moves.any() else True)
    found = []
    for own, facing in np.unique(np.column_stack([conductor, other])[is_facing], axis=0):
        pair = is_facing & (conductor == own) & (other == facing)
        added = _added_thickness(lengths[pair], gaps[pair], widths[pair], outward[pair], is_comb[pair])
        found.append((np.sum(lengths[pair] / gaps[pair] ** 2), added))
    strongest = max((force for force, _ in found), default=0.0)
    shares = [float(added / filling.thicknesses[0]) for force, added in found if force >= _LEAST_FORCE * strongest]
    return max(shares, default=None)


def _added_thickness(lengths: Reals, gaps: Reals, widths: Reals, normals: Reals, is_comb: np.ndarray) -> float:
    """Return by how much the layer would have to be thicker to make up for the fringes of some facing walls."""
    capacitances = lengths / gaps
    if capacitances[is_comb].sum() > capacitances.sum() / 2:
        # As fingers slide, the force is the capacitance per length.
        return np.sum(fringe_capacitance(widths / gaps)[is_comb] * lengths[is_comb]) / capacitances[is_comb].sum()
    # As a gap closes, it is the derivative of that.
    step = 1.01
    slopes = (fringe_capacitance(step * widths / gaps) - fringe_capacitance(widths / gaps)) / np.log(step)
    forces, of_fringes = capacitances / gaps, capacitances * slopes
    net = np.linalg.norm(forces @ normals)
    if net > _LEAST_NET_FORCE * forces.sum():
        return float(np.linalg.norm(of_fringes @ normals) / net)
    return of_fringes.sum() / forces.sum()
