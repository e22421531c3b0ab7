# ---
# jupyter:
#   jupytext:
#     text_representation:
#       extension: .py
#       format_name: light
#       format_version: '1.5'
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# # A new geometry: a ring
#
# A ring that vibrates between two ellipses is the heart of many gyroscopes. This demo draws one with Gmsh's Python
# interface, on curved cells, and hands DOLFINx's mesh data straight to a `Device`. A quarter is enough, and its two
# planes of symmetry are all that holds it.
#
# ## Strong form
#
# $$\rho \ddot u + \alpha \rho \dot u = \nabla \cdot (F S) \quad \text{in the solid}, \qquad
# \Delta \varphi = 0 \quad \text{in the deformed air}.$$
#
# Each conductor is at its own voltage, and the field pulls on its surface with $\varepsilon_0 |\nabla \varphi|^2 / 2$.
#
# ## Weak form
#
# The formulation `energy` takes the force as the derivative of the energy of the field. With $w$ the displacement of
# the air, $f = I + \nabla w$, $\psi = f^{-T} \nabla \varphi$ and a multiplier $\lambda$ that keeps $w$ harmonic,
#
# $$\Pi = U(u) - \tfrac12 \varepsilon_0 \int_\text{air} |\psi|^2 \det f + \int_\text{air} k \nabla w : \nabla \lambda,
# \qquad \int \rho (\ddot u + \alpha \dot u) \cdot v + \delta \Pi = 0,$$
#
# where $U$ is the elastic energy, and $k$ stiffens the air near corners.
#
# ## Code
#
# The ring and the air must share their nodes. Every part that the device refers to is a physical group.

# +
from pathlib import Path

from mpi4py import MPI

import gmsh
import numpy as np
from dolfinx.io.gmsh import model_to_mesh

import emrom_fenicsx as emrom
import emrom_forms
from emrom_fenicsx import view

out = Path("out/new_geometry")
out.mkdir(parents=True, exist_ok=True)

radius, width, gap = 60.0, 3.0, 2.0  # in µm
gmsh.initialize(interruptible=False)
gmsh.option.setNumber("General.Terminal", 0)
geo = gmsh.model.geo

# Two radial lines sweep out the ring and the air in three sectors: an electrode, a space, another electrode.
ends = [geo.addPoint(radius + offset, 0, 0) for offset in (-width / 2, width / 2, width / 2 + gap)]
first = [geo.addLine(ends[0], ends[1]), geo.addLine(ends[1], ends[2])]
lines, ring, air, walls = first, [], [], []
for degrees in (35, 20, 35):
    swept = [geo.revolve([(1, line)], 0, 0, 0, 0, 0, 1, np.radians(degrees)) for line in lines]
    lines = [each[0][1] for each in swept]
    ring.append(swept[0][1][1])
    air.append(swept[1][1][1])
    walls.append(abs(swept[1][2][1]))
geo.synchronize()
gmsh.model.addPhysicalGroup(2, ring, name="ring")
gmsh.model.addPhysicalGroup(2, air, name="air")
for name, curves in {"x": first, "y": lines, "drive": walls[:1], "sense": walls[2:]}.items():
    gmsh.model.addPhysicalGroup(1, curves, name=name)
gmsh.option.setNumber("Mesh.MeshSizeMax", 1.5)
gmsh.model.mesh.generate(2)
gmsh.model.mesh.setOrder(2)
data = model_to_mesh(gmsh.model, MPI.COMM_WORLD, 0, gdim=2)
gmsh.finalize()
data.mesh.geometry.x[:] *= 1e-6

# +
young, density = 160e9, 2330
device = emrom.Device(
    data,
    {"ring": emrom.Solid(emrom.Isotropic(young, 0.22), density)},
    air=emrom.Air("air"),
    supports={"x": "symmetry", "y": "symmetry"},
    conductors={
        "ring": emrom.Conductor(region="ring", dc=60.0),
        "drive": emrom.Conductor(boundary="drive", ac=0.15),
        "sense": emrom.Conductor(boundary="sense"),
    },
    damping=emrom.Damping(quality=5000),
    probes={"rim": emrom.Probe([radius * 1e-6, 0], "x")},
    depth=10e-6,
    plane_stress=True,
)
regions = view.regions(
    device.mesh,
    {name: device.cells(name) for name in ("ring", "air")},
    {name: device.facets(name) for name in ("drive", "sense")},
    air=["air"],
)
regions.save(out / "regions.png")
regions
# -

# Without a bias, a thin ring of radius $R$ and width $b$ has
# $\omega = \frac{n (n^2 - 1)}{\sqrt{n^2 + 1}} \frac{b}{R^2} \sqrt{\frac{E}{12 \rho}}$, here with $n = 2$.

problem = emrom_forms.energy(device)
modes = emrom.eigenmodes(emrom.equilibrium(problem.with_dc({"ring": 0.0})), count=1)
thin = 6 / np.sqrt(5) * width / radius**2 * 1e6 * np.sqrt(young / (12 * density)) / (2 * np.pi)
print(f"{modes.frequency[0]:.0f} Hz against {thin:.0f} Hz")
assert abs(modes.frequency[0] / thin - 1) < 5e-3
mode = view.mode(modes, 1)
mode.save(out / "mode.png")
mode

# The ring bends almost without stretching, so nothing offsets the softening by the field.

model = emrom.reduce(emrom.equilibrium(problem), order=5, forcing_order=1)
model.frequency_response(0.998 * model.frequency, 1.001 * model.frequency).plot().figure.savefig(out / "response.png")
assert model.af_coefficient()["rim"] < 0
