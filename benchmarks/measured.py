"""Devices that others have measured, rebuilt from their published dimensions. docs/validation.md has the sources.

Nothing here is tuned to a measurement, and no row has a target but those for the speed of a sweep.
"""

import csv
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import actuators
import gdstk
import numpy as np
from measuring import BIN, Row, command

import emrom_fenicsx as emrom

DEVICES = Path(__file__).with_name("devices")
IN_3D = ("OVERLAP_15", "OVERLAP_31", "SUPPORT_30")

# The window cuts the beam at both ends, which clamps them.
FIXED_BEAM = """
layout = { file = "beam.gds", model = "3d", window = [-250, -100, 250, 100], symmetry = { x = 0, y = 0 } }
layer.substrate.thickness = "1 um"
layer.beam = { mask = "0", bottom = "2.05 um", thickness = "2.94 um" }
solid.beam = { density = "2330 kg/m^3", prestress.xx = "10 MPa" }
conductor.beam = { layer = "beam", point = [10, 10] }
probe.middle = { point = [0, 0], direction = "z" }
pull_in.conductor = "beam"
"""
# The plate modulus in GPa, and Poisson's ratio of silicon along the direction that has it.
PLATE_MODULI = {138: 0.28, 168: 0.064}


def swept(case: Path, out: Path, *options: str, ranks: int = 1) -> tuple[float, list[dict[str, str]]]:
    """The seconds that a sweep takes, and the rows of its table."""
    start = time.perf_counter()
    command([BIN / "emrom", "sweep", case, "--out", out, *options], ranks)
    seconds = time.perf_counter() - start
    with (out / "sweep.csv").open(encoding="utf-8", newline="") as file:
        return seconds, list(csv.DictReader(file))


def pull_in_rows(names: Sequence[str], table: list[dict[str, str]]) -> Iterator[Row]:
    for name, row in zip(names, table, strict=True):
        error = float(row.get("mesh_error.pull_in") or "nan")
        voltage = float(row["pull_in.voltage (V)"])
        yield Row(f"{name}, {int(row['dofs']):,} unknowns: {voltage:.2f} V, with a mesh's error in % of", 100 * error)


def all_actuators() -> Iterator[Row]:
    cells = ("--vary", f"layout.cell=[{', '.join(actuators.SERIES)}]")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        case = actuators.write_case(folder)
        two, table = swept(case, folder / "two", *cells, ranks=2)
        yield from pull_in_rows(list(actuators.SERIES), table)
        yield Row("the 16 actuators on 2 ranks, s", two, 240)
        one, _ = swept(case, folder / "one", *cells)
        yield Row(f"    on one rank, {one:.0f} s, over that", one / two, at_least=1.7)


def three_actuators_in_3d() -> Iterator[Row]:
    options = ("--vary", f"layout.cell=[{', '.join(IN_3D)}]", "--set", 'layout.model="3d"', "--group-size", "2")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        yield from pull_in_rows(IN_3D, swept(actuators.write_case(folder), folder / "out", *options, ranks=2)[1])


def fixed_beam() -> Iterator[Row]:
    solids = [f'{{young="{plate * (1 - nu**2):.4f} GPa", poisson={nu}}}' for plate, nu in PLATE_MODULI.items()]
    with tempfile.TemporaryDirectory() as scratch:
        folder, library = Path(scratch), gdstk.Library()
        library.new_cell("BEAM").add(gdstk.rectangle((-300, -25), (300, 25)))
        library.write_gds(folder / "beam.gds")
        (folder / "beam.toml").write_text(FIXED_BEAM)
        _, table = swept(folder / "beam.toml", folder / "out", "--vary", f"solid.beam=[{', '.join(solids)}]", ranks=2)
    yield from pull_in_rows([f"fixed-fixed beam, {plate} GPa" for plate in PLATE_MODULI], table)


def zinc_oxide_cantilever() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        wafers = ("--vary", "mesh.parameters.wafer=[380, 525]")
        _, table = swept(DEVICES / "zinc_oxide.toml", Path(scratch), *wafers, ranks=2)
    for row in table:
        series, parallel = (
            float(row[f"equivalent_circuit.top.{each}_frequency (Hz)"]) for each in ("series", "parallel")
        )
        wafer = row["case.mesh.parameters.wafer"]
        what = f"on a wafer of {wafer} µm: {series:.0f} and {parallel:.0f} Hz, with a coupling of"
        yield Row(what, np.sqrt(1 - (series / parallel) ** 2))
        yield Row("    the mesh's error in %", 100 * float(row["mesh_error.frequency.1"]))


def disk() -> Iterator[Row]:
    """The second radial mode is the one that moves the rim outwards most, of those near its plane-stress frequency."""
    case = emrom.load_case(DEVICES / "disk.toml")
    device = case.device()
    bias = emrom.equilibrium(case.problem(device))
    modes = emrom.eigenmodes(bias, 3, near=721e6)
    radial = np.argmax([abs(modes.shape(each).probes["rim"]) for each in modes.number])
    error = emrom.mesh_error(bias, case.problem(device.refined()), modes).frequency[radial]
    yield Row(f"disk: {modes.frequency[radial] / 1e6:.1f} MHz, with a mesh's error in % of", 100 * error)
