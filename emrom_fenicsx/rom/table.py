"""Curves as named columns, and as CSV files."""

import csv
import io
from collections.abc import Mapping, Sequence
from os import PathLike

import numpy as np

from ..arrays import Array
from .model import ReducedModel
from .orbit import Orbit
from .storage import write_atomically


def heading(quantity: str, name: str, unit: str) -> str:
    """A user's name never comes first, where a spreadsheet would take its "=" for a formula."""
    return f"{quantity} {name}" + (f" ({unit})" if unit else "")


def orbit_columns(model: ReducedModel, orbits: Sequence[Orbit]) -> dict[str, Array]:
    """Phases are those of the part at the drive frequency, against sin Ωt."""
    columns = {
        "frequency (Hz)": np.array([each.frequency for each in orbits]),
        "drive": np.array([each.drive for each in orbits]),
    }
    for name, probe in model.probes.items():
        columns[heading("amplitude", name, probe.unit)] = np.array([each.amplitude[name] for each in orbits])
        columns[heading("phase", name, "rad")] = np.angle([each.harmonics(name).get(1.0, 0j) for each in orbits])
    columns |= {
        "stable": np.array([each.stable for each in orbits]),
        "period multiple": np.array([each.period_multiple for each in orbits]),
        "bifurcation": np.array([each.bifurcation or "" for each in orbits]),
        "error": np.array([each.error for each in orbits]),
    }
    for name in model.charges:
        for part in ("total", "motional"):
            phasors = np.array([getattr(each.currents[name], part) for each in orbits])
            columns[heading(f"{part} current", name, "A")] = np.abs(phasors)
            columns[heading(f"{part} current phase", name, "rad")] = np.angle(phasors)
    return columns


def write_csv(path: str | PathLike[str], columns: Mapping[str, Array]) -> None:
    """Write a row of headings and then the values, in UTF-8, with all text quoted and truth as 1 or 0."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(columns)
    values = [(each.astype(int) if each.dtype == bool else each).tolist() for each in columns.values()]
    writer.writerows(zip(*values, strict=True))
    write_atomically(path, text.getvalue().encode())
