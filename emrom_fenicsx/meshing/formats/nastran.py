"""The mesh of Nastran's bulk data: each property's elements are a group, and each set of constraints is a boundary.

Gmsh and meshio both read it, but take the coordinates of a GRID in a local system for global ones without a word.
"""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from ...arrays import Integers
from ...errors import InputError, warn
from ..labels import Label, Remark
from .contents import DIMENSION, Contents, Elements
from .nastran_cards import Card, read_cards
from .node_orders import VTK, in_gmsh_order, order_of

# The shape of each kind of element, and the numbers of nodes that it may have.
_ELEMENTS = {
    **dict.fromkeys(("CBAR", "CBEAM", "CROD"), ("interval", (2,))),
    **dict.fromkeys(("CTRIA3", "CTRIAR", "CPLSTN3", "CPLSTS3"), ("triangle", (3,))),
    **dict.fromkeys(("CTRIA6", "CPLSTN6", "CPLSTS6"), ("triangle", (3, 6))),
    **dict.fromkeys(("CQUAD4", "CQUADR", "CPLSTN4", "CPLSTS4"), ("quadrilateral", (4,))),
    **dict.fromkeys(("CQUAD8", "CPLSTN8", "CPLSTS8"), ("quadrilateral", (4, 8))),
    "CQUAD": ("quadrilateral", (4, 8, 9)),
    "CTETRA": ("tetrahedron", (4, 10)),
    **dict.fromkeys(("CPYRAM", "CPYRA"), ("pyramid", (5, 13))),
    "CPENTA": ("prism", (6, 15)),
    "CHEXA": ("hexahedron", (8, 20)),
}
_ORDERS = VTK | {
    "prism": order_of("0 1 2 3 4 5 01 12 20 03 14 25 34 45 53"),
    "hexahedron": order_of("0 1 2 3 4 5 6 7 01 12 23 30 04 15 26 37 45 56 67 74"),
}
_AXISYMMETRIC = re.compile(r"CTRIAX|CQUADX|CTRAX|CCONEAX")
# All other elements, the rigid ones and the constraints between nodes, but no system of coordinates and no load.
_LEFT_OUT = re.compile(r"C(?!ORD|LOAD|SET)|RB[AE]|RROD|RSPLINE|RTRPLT|MPC|BGSET|BCTSET|NSM")
_PROPERTIES = {"PSHELL", "PCOMP", "PBAR", "PBARL", "PBEAM", "PBEAML", "PROD"}


def read_nastran(path: Path) -> Contents:
    """Return the mesh of a file of bulk data. Groups have the numbers of their properties, or names such as "SPC 1"."""
    cards = list(read_cards(path))
    grids = [card for card in cards if card.name == "GRID"]
    default_system = next((card.integer(1, 0) for card in cards if card.name == "GRDSET"), 0)
    for grid in grids:
        if system := grid.integer(1, default_system):
            raise InputError(f"GRID {grid.word(0)} is in the coordinate system {system}. Export all in the basic one.")
    if axisymmetric := next((card for card in cards if _AXISYMMETRIC.match(card.name)), None):
        raise InputError(f"Its elements, {axisymmetric.name}, are axisymmetric, and a 2D device is plane.")
    numbers = np.array([grid.integer(0) for grid in grids], dtype=np.int64)
    points = np.reshape([[grid.real(k) for k in (2, 3, 4)] for grid in grids], (-1, 3))
    elements, remarks = _elements(cards)
    if not elements or not grids:
        raise InputError("It has no GRID or no elements. Either it is truncated, or it is not Nastran's bulk data.")
    _warn_of_left_out(path, cards, max(block.label.dim for block in elements))
    return Contents(numbers, points, elements, _constrained_nodes(cards, numbers), remarks=remarks)


def _elements(cards: list[Card]) -> tuple[list[Elements], dict[Label, Remark]]:
    """Return the elements in blocks by property and type, and the remarks on those in plane stress or strain."""
    rows: dict[tuple[Label, str, int], list[list[int]]] = defaultdict(list)
    shells = {card.integer(0) for card in cards if card.name == "PSHELL"}
    remarks = {}
    for card in (each for each in cards if each.name in _ELEMENTS):
        shape, counts = _ELEMENTS[card.name]
        nodes = [card.integer(2 + k, 0) for k in range(counts[-1])]
        count = sum(map(bool, nodes))
        if count not in counts or not all(nodes[:count]):
            raise InputError(f"{card.name} {card.word(0)} lacks some of its nodes. Give it all on its edges, or none.")
        label = Label(DIMENSION[shape], card.integer(1, card.integer(0)))
        rows[label, shape, count].append(nodes[:count])
        if card.name.startswith("CPLSTN"):
            remarks[label] = Remark("plane strain", f"Its elements, {card.name}, are in plane strain")
        elif card.name.startswith("CPLSTS") or (label.dim == 2 and label.number in shells):
            remarks[label] = Remark("plane stress", f"Its elements, {card.name}, are in plane stress")
    blocks = [
        Elements(label, shape, in_gmsh_order(shape, np.array(nodes), _ORDERS[shape]))
        for (label, shape, _), nodes in rows.items()
    ]
    return blocks, remarks


def _constrained_nodes(cards: list[Card], existing: Integers) -> dict[Label, Integers]:
    """Return the nodes of each set of single-point constraints, whichever of their components it holds."""
    nodes: dict[int, list[int]] = defaultdict(list)
    for card in cards:
        if card.name == "SPC1" and card.word(3) == "THRU":
            nodes[card.integer(0)] += existing[(card.integer(2) <= existing) & (existing <= card.integer(4))].tolist()
        elif card.name in ("SPC", "SPC1"):
            places = (1, 4) if card.name == "SPC" else range(2, len(card.fields))
            nodes[card.integer(0)] += [card.integer(k) for k in places if card.word(k)]
    return {Label(0, name=f"SPC {number}"): np.array(each, dtype=np.int64) for number, each in nodes.items()}


def _warn_of_left_out(path: Path, cards: list[Card], tdim: int) -> None:
    """Warn of what adds stiffness or mass, or joins parts. Shells and beams do so only if they have a property."""
    structural = _PROPERTIES - ({"PSHELL"} if tdim == 2 else set())
    names = [each.name for each in cards if each.name in structural or _LEFT_OUT.match(each.name)]
    if left_out := [name for name in dict.fromkeys(names) if name not in _ELEMENTS]:
        warn(
            f"{path.name} has {', '.join(left_out)}, which the device is solved without. "
            "Only the continuum elements are read, and parts are joined only by the nodes that they share."
        )
