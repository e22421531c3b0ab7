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

# # A 3D device under MPI
#
# A cantilever of 300 × 20 × 2 µm lies 2 µm above a grounded floor, in a box of air that holds its fringing field. The
# same script runs on any number of ranks:
#
#     mpiexec -n 2 python -m mpi4py cantilever_3d.py
#
# Every rank makes every call on the full model, pictures included. The reduced model is the same on all ranks, so only
# the first needs to print and plot.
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
# Half of the width is meshed, coarsely. Raise `refine` where there are more cores.

# +
from pathlib import Path

import numpy as np
from scipy.constants import epsilon_0

import emrom_fenicsx as emrom
import emrom_forms
from emrom_fenicsx import view

devices = Path(globals().get("__file__", "notebook")).parent / "devices"
out = Path("out/cantilever_3d")
out.mkdir(parents=True, exist_ok=True)

length, width, thickness, gap, young, density = 300e-6, 20e-6, 2e-6, 2e-6, 153e9, 2330
device = emrom.Device(
    emrom.read_mesh(devices / "cantilever.geo", unit=1e-6, parameters={"refine": 1}),
    {"beam": emrom.Solid(emrom.Isotropic(young, 0.0), density)},
    air=emrom.Air("air"),
    supports={"root": "clamped", "mirror": "symmetry"},
    conductors={"beam": emrom.Conductor(region="beam", dc=5.0, ac=0.003), "floor": emrom.Conductor(boundary="floor")},
    damping=emrom.Damping(quality=200),
    probes={"tip": emrom.Probe([length, 0, gap + thickness / 2], "z")},
)
problem = emrom_forms.energy(device)
bias = emrom.equilibrium(problem)
potential = view.field(bias, "potential")
potential.save(out / "potential.png")
potential
# -

model = emrom.reduce(bias, order=3, forcing_order=1)
response = model.frequency_response(0.975 * model.frequency, 1.02 * model.frequency)
model.save(out / "cantilever.rom.npz")

# Without a bias the frequency is Euler and Bernoulli's. The fringing field adds to the capacitance of parallel plates,
# and the bias lowers the frequency.

# +
unbiased = emrom.eigenmodes(emrom.equilibrium(problem.with_dc({"beam": 0.0})), count=1).frequency[0]
slender = 1.87510**2 * thickness / length**2 * np.sqrt(young / (12 * density)) / (2 * np.pi)
capacitance, plates = 2 * bias.charges["beam"] / 5.0, epsilon_0 * length * width / gap

if problem.comm.rank == 0:
    print(f"{unbiased:.0f} Hz against {slender:.0f} Hz, and {model.frequency:.0f} Hz at the bias")
    print(f"{capacitance:.4g} F, where parallel plates have {plates:.4g} F")
    response.plot().figure.savefig(out / "response.png")
assert abs(unbiased / slender - 1) < 5e-3
assert capacitance > plates and model.frequency < unbiased
