"""Devices from layouts: what large ones cost, and how right the default mesh and the estimate of fringing are."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import actuators
import drawings
import emrom_forms
import gdstk
import numpy as np
from drawings import box
from measuring import BIN, Row, apart, command
from scipy import sparse
from scipy.constants import epsilon_0
from scipy.sparse.linalg import spsolve

import emrom_fenicsx as emrom
from emrom_fenicsx.errors import unwarned

PLATE = """
layout.file = "plate.gds"
layer.silicon = { mask = "1 - 2", thickness = "30 um", undercut = "8 um", etch_bias = "0.2 um" }
solid.silicon.material = "silicon"
conductor.plate.point = [10, 10]
conductor.gate = { point = [2050, 10], rigid = true, dc = "10 V" }
"""
MIRROR = """
layout = { file = "mirror.gds", model = "3d" }
layer.lower = { mask = "3", thickness = "30 um" }
layer.upper = { mask = "1", bottom = "30.25 um", thickness = "30 um", anchor = "2" }
solid.upper.material = "silicon"
conductor.mirror = { layer = "upper", point = [0, 0] }
conductor.stator = { layer = "lower", point = [0, 420], dc = "20 V" }
probe.near = { point = [0, 250], direction = "z" }
probe.far = { point = [0, -250], direction = "z" }
modes.count = 3
"""


def written(folder: Path, name: str, case: str, *elements) -> Path:
    library = gdstk.Library()
    top = library.new_cell(name).add(*elements)
    library.add(*top.dependencies(True)).write_gds(folder / f"{name}.gds")
    (folder / f"{name}.toml").write_text(case)
    return folder / f"{name}.toml"


def perforated_plate(folder: Path) -> Path:
    hole = gdstk.Cell("HOLE").add(box(-2, -2, 2, 2, 2))
    elements = [box(0, 0, 2000, 1250), box(2003, 0, 2100, 1250)]
    elements.append(gdstk.Reference(hole, (5, 5), columns=200, rows=125, spacing=(10, 10)))
    for x in (100, 1900):
        elements += [box(x - 2, -300, x + 2, 0), box(x - 30, -360, x + 30, -300)]
        elements += [box(x - 2, 1250, x + 2, 1550), box(x - 30, 1550, x + 30, 1610)]
    return written(folder, "plate", PLATE, *elements)


def torsion_mirror(folder: Path) -> Path:
    """A mirror on a vertical comb, to the dimensions of an example in Quanscient's allsolve-sdk-python."""
    half = gdstk.Cell("HALF").add(box(0, -250, 250, 250), box(250, -3, 500, 3), box(250, 210, 550, 250))
    half.add(box(500, -50, 600, 50), box(505, -45, 595, 45, 2), box(500, -50, 600, 50, 3), box(0, 390, 509, 450, 3))
    half.add(*(box(x - 3, 250, x + 3, 370) for x in range(310, 500, 20)))
    half.add(*(box(x - 3, 270, x + 3, 390, 3) for x in range(320, 490, 20)))
    half.add(box(291, 270, 303, 390, 3), box(497, 270, 509, 390, 3))
    return written(
        folder, "mirror", MIRROR, gdstk.Reference(half), gdstk.Reference(half, rotation=np.pi, x_reflection=True)
    )


def half_pitch_capacitance(rise: float, step: float = 0.125) -> float:
    """Of one gap of the mirror's comb for each length, over ε₀, by finite differences on its cross-section."""
    x, z = np.meshgrid(np.arange(0, 10 + step, step), np.arange(-30, 90, step), indexing="ij")
    upper = (x <= 3) & (z >= 30.25 + rise) & (z <= 60.25 + rise)
    free = ~(upper | ((x >= 7) & (z >= 0) & (z <= 30))).ravel()
    # The two planes of symmetry halve the links that lie in them.
    weights = sparse.diags_array(np.r_[0.5, np.ones(len(x) - 2), 0.5])
    along_x, along_z = (sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n)) for n in x.shape)
    matrix = sparse.kron(along_x.T @ along_x, sparse.eye_array(x.shape[1])) + sparse.kron(weights, along_z.T @ along_z)
    matrix, potential = matrix.tocsr(), upper.ravel().astype(float)
    potential[free] = spsolve(matrix[free][:, free].tocsc(), -(matrix @ potential)[free])
    return potential @ matrix @ potential


def tilt_by_cross_section() -> float:
    """The torque of 40 gaps from y = 270 to 370 µm, over Saint-Venant's stiffness of two silicon bars along <110>."""
    slope = (half_pitch_capacitance(0.25) - half_pitch_capacitance(-0.25)) / 0.5e-6
    torque = 40 * 0.5 * epsilon_0 * slope * 20.0**2 * 100e-6 * 320e-6
    width, height, length, across, upward = 6e-6, 30e-6, 250e-6, 50.9e9, 79.6e9
    ratio, odd = height / width * np.sqrt(across / upward), np.arange(1, 50, 2)
    factor = (1 - 192 / np.pi**5 / ratio * np.sum(np.tanh(odd * np.pi * ratio / 2) / odd**5)) / 3
    return torque / (2 * upward * factor * height * width**3 / length)


def layouts() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        case = actuators.write_case(folder)
        meshing = min(command([BIN / "emrom", "mesh", case, "--out", folder / "a.msh"]).seconds for _ in range(2))
        yield Row("actuator: seconds of `emrom mesh`", meshing, 10)
        yield Row("    unknowns", emrom.load_case(case).problem().dofs, 150_000)
        check = command([BIN / "emrom", "check", perforated_plate(folder), "--out", "{out}"])
        yield Row("plate with 25,000 holes: seconds of `emrom check`", check.seconds, 60)
        run = command([BIN / "emrom", "run", torsion_mirror(folder), "--out", "{out}"])
    probes = run.summary["static"]["probes"]
    tilt, expected = (probes["near"] - probes["far"]) / 500e-6, tilt_by_cross_section()
    yield Row(f"mirror in its air, {run.summary['dofs']:,} unknowns: seconds of `emrom run`", run.seconds, 600)
    yield Row("    GB", run.memory / 1e9, 12)
    yield Row(
        f"    its tilt of {tilt:.4g} rad against {expected:.4g} by a cross-section", abs(tilt / expected - 1), 0.15
    )


def problem_of(device):
    return (emrom_forms.energy if device.conductors else emrom_forms.mechanical)(device)


def default_mesh() -> Iterator[Row]:
    """The estimated errors, in %. The mesh aims at 0.5 and 2, and a run warns above 2."""
    for model, devices in drawings.DEVICES.items():
        for make in devices:
            yield from apart(errors_of, make, model)


def errors_of(make, model: str) -> list[Row]:
    with unwarned():
        device = make(model)
    bias = emrom.equilibrium(problem_of(device))
    errors = emrom.mesh_error(bias, problem_of(device.refined()), emrom.eigenmodes(bias, 3))
    return [
        Row(f"{make.__name__}, {model}, {bias.problem.dofs:,} unknowns: mode 1", 100 * errors.frequency[0], 2),
        Row("    the worst of three modes", 100 * max(errors.frequency), 2),
        *(Row("    the static value", 100 * each, 2) for each in errors.probes.values()),
    ]


def fringing() -> Iterator[Row]:
    """The force in 3D over that in a plan, in % more. The squares of the frequencies stand for the stiffnesses."""
    for make in (drawings.comb, drawings.cantilever):
        forces = []
        for model in ("plan", "3d"):
            with unwarned():
                bias = emrom.equilibrium(problem_of(make(model)))
            forces.append(bias.probes["probe"] * emrom.eigenmodes(bias, 1).frequency[0] ** 2)
        yield Row(f"{make.__name__}: what fringes add", 100 * (forces[1] / forces[0] - 1))
