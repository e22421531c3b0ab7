"""The gap-closing actuators of Rauf, Contreras, Shih, Schindler and Pister, JMEMS 31(1), 2022, drawn in micrometres.

The dimensions are from the authors' table. The places of the two supports and of the anchors are our guess.
"""

import gdstk

SILICON, HOLES, ANCHORS = 1, 2, 3
FINGER, NARROW_GAP, PITCH, PAIRS, CLEARANCE = 5.005, 4.83, 22.591, 35, 10.0
SUPPORT_LENGTH, SPINE_LENGTH, SPINE_HALF_WIDTH = 240.851, 860.0, 10.0

# The overlap of the fingers and the width of the supports, by the name of each actuator's cell.
SERIES = {f"OVERLAP_{round(7.65 * k)}": (7.65 * k, 3.0) for k in range(2, 10)}
SERIES |= {f"SUPPORT_{5 * k}": (76.472, 0.5 * k) for k in range(4, 12)}

CASE = """
[layout]
file = "actuators.gds"
cell = "SUPPORT_30"

[layer.silicon]
mask = "1 - 2"
thickness = "40 um"
anchor = "3"
etch_bias = "0.4 um"

[solid.silicon]
material = "silicon"

[conductor.shuttle]
label = "SHUTTLE"

[conductor.stator]
label = "STATOR"

[probe.spine]
point = [430, 7]
direction = "x"

[modes]
count = 1

[pull_in]
conductor = "stator"
"""


def anchored(x0, y0, x1, y1):
    return gdstk.rectangle((x0, y0), (x1, y1), SILICON), gdstk.rectangle((x0 + 6, y0 + 6), (x1 - 6, y1 - 6), ANCHORS)


def add_actuator(library, name, overlap, support):
    root = SPINE_HALF_WIDTH + overlap + 2 * CLEARANCE
    side = library.new_cell(f"{name}_SIDE").add(*anchored(36, root, 824, root + 50))
    side.add(gdstk.Label("STATOR", (430, root + 25)))
    for x in (38 + PITCH * k for k in range(PAIRS)):
        side.add(gdstk.rectangle((x, SPINE_HALF_WIDTH), (x + FINGER, root - CLEARANCE), SILICON))
        x += FINGER + NARROW_GAP
        side.add(gdstk.rectangle((x, SPINE_HALF_WIDTH + CLEARANCE), (x + FINGER, root), SILICON))

    top = library.new_cell(name).add(gdstk.Reference(side), gdstk.Reference(side, x_reflection=True))
    top.add(gdstk.rectangle((0, -SPINE_HALF_WIDTH), (SPINE_LENGTH, SPINE_HALF_WIDTH), SILICON))
    top.add(*(gdstk.rectangle((6 + 14 * k, -4), (14 + 14 * k, 4), HOLES) for k in range(61)))
    end = SPINE_HALF_WIDTH + SUPPORT_LENGTH
    for x in (3, SPINE_LENGTH - 3):
        top.add(gdstk.rectangle((x - support / 2, SPINE_HALF_WIDTH), (x + support / 2, end), SILICON))
        top.add(*anchored(x - 30, end, x + 30, end + 60))
    top.add(gdstk.Label("SHUTTLE", (3, end + 30)))


def write_case(folder):
    """Write the layout of all 16 and the case of one of them, and return the path of that."""
    library = gdstk.Library()
    for name, dimensions in SERIES.items():
        add_actuator(library, name, *dimensions)
    library.write_gds(folder / "actuators.gds")
    (folder / "actuator.toml").write_text(CASE)
    return folder / "actuator.toml"
