"""The drawing of the starter `layout`: a comb-drive resonator on folded springs, in micrometres."""

from math import pi
from pathlib import Path
from tempfile import TemporaryDirectory

import gdstk

SILICON, HOLES = 1, 2


def resonator() -> gdstk.Library:
    """Return the library. Its top cell is a quarter of the device and three mirror images of that."""
    library = gdstk.Library()
    quarter = library.new_cell("QUARTER")
    for x0, y0, x1, y1 in [
        (0, 0, 90, 10),  # the shuttle
        (82, 0, 90, 27.5),  # the back of its comb
        (55, 10, 57.5, 200),  # the outer spring
        (0, 200, 60, 207),  # the truss
        (15, 50, 17.5, 200),  # the inner spring
        (0, 20, 25, 50),  # the anchor, which is too wide for the release to free
        (135, 0, 175, 33),  # the stator
        *((90, y - 1.5, 120, y + 1.5) for y in (5, 15, 25)),  # the moving fingers
        *((105, y - 1.5, 135, y + 1.5) for y in (0, 10, 20, 30)),  # the fixed ones
    ]:
        quarter.add(gdstk.rectangle((x0, y0), (x1, y1), layer=SILICON))
    hole = library.new_cell("HOLE").add(gdstk.rectangle((-4, -4), (4, 4), layer=HOLES))

    top = library.new_cell("RESONATOR")
    top.add(*(gdstk.Reference(quarter, rotation=turn, x_reflection=flip) for turn in (0, pi) for flip in (False, True)))
    top.add(gdstk.Reference(hole, (-75, 0), columns=11, rows=1, spacing=(15, 0)))
    for text, place in {"SHUTTLE": (0, 35), "DRIVE": (155, 0), "SENSE": (-155, 0)}.items():
        top.add(gdstk.Label(text, place, layer=SILICON))
    return library


def gds_file() -> bytes:
    """Return the drawing as the bytes of a GDSII file."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "layout.gds"
        resonator().write_gds(path)
        return path.read_bytes()
