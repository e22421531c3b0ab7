"""Abaqus's types of element: their shapes, their faces, and what a case must know of them."""

import re
from typing import NamedTuple

from ..labels import Remark
from .node_orders import VTK, Order, order_of

_SOLID = {4: "tetrahedron", 10: "tetrahedron", 5: "pyramid", 6: "prism", 15: "prism"} | dict.fromkeys(
    (8, 20, 27), "hexahedron"
)
_FLAT = {3: "triangle", 6: "triangle", 4: "quadrilateral", 8: "quadrilateral", 9: "quadrilateral"}
_AXISYMMETRIC = Remark("fault", "Its elements, {}, are axisymmetric, and a 2D device is plane. Revolve it into 3D.")
_PLANE_STRESS = Remark("plane stress", "Its elements, {}, are in plane stress")
_PLANE_STRAIN = Remark("plane strain", "Its elements, {}, are in plane strain")
_GENERALISED = Remark("doubt", "Its elements, {}, are in generalized plane strain, and are solved as plane ones.")
_SHELL = Remark("doubt", "Its elements, {}, are shells or membranes. They are solved as a 2D solid, in their plane.")
# For the start of each family's names, the shape that goes with the number of nodes in the name, and its remark.
_FAMILIES: dict[str, tuple[dict[int, str], Remark | None]] = {
    "[DAQ]?C3D|SC|CSS": (_SOLID, None),
    "CPS": (_FLAT, _PLANE_STRESS),
    "CPE": (_FLAT, _PLANE_STRAIN),
    "CPEG": (_FLAT, _GENERALISED),
    "D?CAX|CGAX|ACAX": (_FLAT, _AXISYMMETRIC),
    "[DA]C2D|SFM3D|R3D": (_FLAT, None),
    "M3D|DS|STRI|S": (_FLAT, _SHELL),
    "T[23]D|R2D|DC1D": ({2: "interval", 3: "interval"}, None),
}
_ORDERS = VTK | {
    "interval": order_of("0 01 1"),
    "hexahedron": [*VTK["hexahedron"][:20], *order_of("01234567 0123 4567 0145 1256 2367 0347")],
}

FACES: dict[str, tuple[tuple[int, ...], ...]] = {
    "interval": (),
    "triangle": ((0, 1), (1, 2), (2, 0)),
    "quadrilateral": ((0, 1), (1, 2), (2, 3), (3, 0)),
    "tetrahedron": ((0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)),
    "pyramid": ((0, 1, 2, 3), (0, 4, 1), (1, 4, 2), (2, 4, 3), (3, 4, 0)),
    "prism": ((0, 1, 2), (3, 5, 4), (0, 3, 4, 1), (1, 4, 5, 2), (2, 5, 3, 0)),
    "hexahedron": ((0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)),
}
"""For each shape, the vertices of its faces S1, S2 and so on."""


class ElementType(NamedTuple):
    """A type that can be read: its shape, the order of its nodes, and the remark on any region that has it."""

    shape: str
    order: Order
    remark: Remark | None


def element_type(name: str) -> ElementType | None:
    """Return a type such as C3D10, or None for one that is no cell and no facet, such as a spring or a mass."""
    for family, (shapes, remark) in _FAMILIES.items():
        # A shell's name may end in its degrees of freedom, as STRI65 does.
        match = re.fullmatch(rf"(?:{family})(10|15|20|27|\d)\d?(?:[A-Z]+\d?)?", name)
        if match and int(match[1]) in shapes:
            count = int(match[1])
            shape = shapes[count]
            order = order_of("0 1") if (shape, count) == ("interval", 2) else _ORDERS[shape][:count]
            return ElementType(shape, order, remark and remark._replace(text=remark.text.format(name)))
    return None
