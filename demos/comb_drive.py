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

# # A comb drive
#
# A shuttle on folded springs carries two combs, which are driven in push-pull. The fingers slide along their gaps, so
# the force hardly depends on the position. All of it acts at the tips, where the field is singular: a surface integral
# misses a large part of it, even on a fine mesh.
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
# This time the device is built in Python. Only the half above its plane of symmetry is meshed.

# +
from pathlib import Path

import numpy as np
from scipy.constants import epsilon_0

import emrom_fenicsx as emrom
import emrom_forms
from emrom_fenicsx import view

devices = Path(globals().get("__file__", "notebook")).parent / "devices"
out = Path("out/comb_drive")
out.mkdir(parents=True, exist_ok=True)

fingers, gap, depth, volts = 2, 2e-6, 20e-6, 15.0
sizes = {"fingers": fingers, "gap": gap * 1e6, "finger_length": 18, "refine": 1.4}
device = emrom.Device(
    emrom.read_mesh(devices / "comb.geo", unit=1e-6, parameters=sizes),
    {"shuttle": emrom.Solid(emrom.silicon(wafer="100", direction="110"), density=2330)},
    air=emrom.Air("air"),
    supports={"anchor": "clamped", "middle": "symmetry"},
    conductors={
        "shuttle": emrom.Conductor(region="shuttle", dc=volts),
        "left": emrom.Conductor(boundary="left", ac=0.5),
        "right": emrom.Conductor(boundary="right", ac=0.5, phase=np.pi),
    },
    damping=emrom.Damping(quality=5000),
    probes={"shuttle": emrom.Probe([0, 4e-6], "x")},
    depth=depth,
)
bias = emrom.equilibrium(emrom_forms.energy(device))
potential = view.field(bias, "potential")
potential.save(out / "potential.png")
potential
# -

mode = view.mode(emrom.eigenmodes(bias, count=1), 1)
mode.save(out / "mode.png")
mode

# The springs are of unequal length and stretch each other, so the resonator hardens.

model = emrom.reduce(bias, order=3, forcing_order=1)
response = model.frequency_response(0.999 * model.frequency, 1.0018 * model.frequency)
response.plot().figure.savefig(out / "response.png")
print(model.equivalent_circuit("left"))

# The motional current of a comb is $V_\text{dc} \, \dot x \, dC/dx$. Each of $n$ fingers has two gaps $g$ of depth $h$,
# so $dC/dx = 2 n \varepsilon_0 h / g$, but for the field that goes around the comb.

peak = response.peak
speed = 2 * np.pi * peak.frequency * peak.amplitude["shuttle"]
slope, ideal = abs(peak.currents["left"].motional) / (volts * speed), 2 * fingers * epsilon_0 * depth / gap
print(f"dC/dx = {slope:.4g} F/m, against {ideal:.4g} F/m")
assert abs(slope / ideal - 1) < 0.02
