"""The order in which a format lists the nodes of an element, up to the second order.

A node is known by the vertices that it lies between: one for a vertex, two on an edge, and more in a face or inside.
Each order is written as those vertices' numbers, with a word for each node.
"""

from ...arrays import Integers

Order = list[frozenset[int]]


def order_of(words: str) -> Order:
    """Return the order that a text such as "0 1 01" stands for."""
    return [frozenset(map(int, word)) for word in words.split()]


GMSH = {
    "point": order_of("0"),
    "interval": order_of("0 1 01"),
    "triangle": order_of("0 1 2 01 12 20"),
    "quadrilateral": order_of("0 1 2 3 01 12 23 30 0123"),
    "tetrahedron": order_of("0 1 2 3 01 12 20 30 32 31"),
    "hexahedron": order_of(
        "0 1 2 3 4 5 6 7 01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 01234567"
    ),
    "prism": order_of("0 1 2 3 4 5 01 02 03 12 14 25 34 35 45 0134 0235 1245"),
    "pyramid": order_of("0 1 2 3 4 01 03 04 12 14 23 24 34 0123"),
}
VTK = GMSH | {
    "tetrahedron": order_of("0 1 2 3 01 12 20 03 13 23"),
    "hexahedron": order_of(
        "0 1 2 3 4 5 6 7 01 12 23 30 45 56 67 74 04 15 26 37 0347 1256 0145 2367 0123 4567 01234567"
    ),
    "prism": order_of("0 1 2 3 4 5 01 12 20 34 45 53 03 14 25 0134 1245 0235"),
    "pyramid": order_of("0 1 2 3 4 01 12 23 30 04 14 24 34 0123"),
}


def in_gmsh_order(shape: str, nodes: Integers, order: Order) -> Integers:
    """Return elements with their nodes in Gmsh's order, given them in the first so many of another."""
    return nodes[:, [order.index(node) for node in GMSH[shape][: nodes.shape[1]]]]
