"""Draw docs/images/measured.png from the table of the actuators in docs/validation.md."""

import re
from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).parent.parent
# The heading of each series' axis, and the micrometres for each unit of the number in a cell's name.
SERIES = {"OVERLAP": ("Overlap of the fingers (µm)", 1.0), "SUPPORT": ("Drawn width of the supports (µm)", 0.1)}
# The place of each voltage among a row's cells after its name, and how it is drawn.
VOLTAGES = {
    "measured": (0, {"marker": "o", "color": "black", "linestyle": ""}),
    "computed in plan": (1, {"color": "C0"}),
    "computed in 3D": (4, {"marker": "x", "color": "C3", "linestyle": ""}),
}


def main() -> None:
    """Write the picture."""
    page = (DOCS / "validation.md").read_text()
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for axes, (series, (heading, scale)) in zip(figure.subplots(1, 2), SERIES.items(), strict=True):
        rows = re.findall(rf"^\| `{series}_(\d+)` \|(.*)$", page, re.MULTILINE)
        for label, (place, style) in VOLTAGES.items():
            cells = {int(number) * scale: row.split("|")[place].strip() for number, row in rows}
            points = [(size, float(cell)) for size, cell in cells.items() if cell]
            axes.plot(*zip(*points, strict=True), label=label, **style)
        axes.set(xlabel=heading, ylabel="Pull-in voltage (V)", ylim=0)
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.savefig(DOCS / "images" / "measured.png", dpi=130)


if __name__ == "__main__":
    main()
