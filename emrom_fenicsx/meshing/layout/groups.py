"""The names of the regions and the boundaries in the mesh of a layout. Each layer is a region of its own name too."""

AIR = "air"
GAS = "gas"
"""The air that has no field."""
ANCHORS = "anchors"
SYMMETRY = "symmetry"


def of_conductor(name: str) -> str:
    """Return the name of a conductor's group. That is a region if all of it moves, and otherwise a boundary."""
    return f"conductor {name}"


def of_surface(layer: str, side: str) -> str:
    """Return the name of the free surface of a moving layer on one side: its "top", its "bottom" or its "walls"."""
    return f"{layer} {side}"
