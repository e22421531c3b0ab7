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
# A shuttle on folded springs carries two combs. The fingers slide along their gaps, so the force hardly depends on the
# position: the shuttle can travel many gaps, and a bias does not soften it. All of the force acts at the tips, where
# the field is singular: a surface integral misses a large part of it, even on a fine mesh.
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
# where $U$ is the elastic energy, and $k$ stiffens the air near corners. The air's mesh slides along the walls, so the
# gaps are stretched and not sheared.
#
# ## Code
#
# This time the device is built in Python. Only the half above its plane of symmetry is meshed.

# +
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.constants import epsilon_0

import emrom_fenicsx as emrom
import emrom_forms
from emrom_fenicsx import view

devices = Path(globals().get("__file__", "notebook")).parent / "devices"
out = Path("out/comb_drive")
out.mkdir(parents=True, exist_ok=True)

fingers, gap, length, width, depth = 4, 2e-6, 200e-6, 2e-6, 20e-6
sizes = {"fingers": fingers, "gap": gap * 1e6, "spring_length": length * 1e6, "spring_width": width * 1e6}
mesh = emrom.read_mesh(devices / "comb.geo", unit=1e-6, parameters=sizes)


def resonator(shuttle=0.0, right=0.0, ac=0.0):
    """Return the equilibrium at two DC voltages, with an AC voltage on the combs in push-pull."""
    device = emrom.Device(
        mesh,
        {"shuttle": emrom.Solid(emrom.silicon(wafer="100", direction="110"), density=2330)},
        air=emrom.Air("air"),
        supports={"anchor": "clamped", "middle": "symmetry"},
        conductors={
            "shuttle": emrom.Conductor(region="shuttle", dc=shuttle),
            "left": emrom.Conductor(boundary="left", ac=ac),
            "right": emrom.Conductor(boundary="right", dc=right, ac=ac, phase=np.pi),
        },
        damping=emrom.Damping(quality=5000),
        probes={"shuttle": emrom.Probe([0, 4e-6], "x")},
        depth=depth,
        plane_stress=True,
    )
    return emrom.equilibrium(emrom_forms.energy(device))


# -

# ### Static travel
#
# Each of $n$ fingers has two gaps $g$ of depth $h$, so $dC/dx = 2 n \varepsilon_0 h / g$, but for the field that goes
# around the comb. Four guided springs of length $L$ and width $b$, two by two in series, have the stiffness
# $K = E h b^3 / L^3$. A voltage on one comb therefore moves the shuttle by $x = V^2 (dC/dx) / 2K$.

# +
young = 169e9  # of silicon along <110>
ideal_slope = 2 * fingers * epsilon_0 * depth / gap
travel_per_volt_squared = ideal_slope / (2 * young * depth * (width / length) ** 3)

voltages = np.array([0.0, 120.0, 180.0, 240.0])
states = [resonator(right=each) for each in voltages]
travel = np.array([each.probes["shuttle"] for each in states])
np.testing.assert_allclose(travel, travel_per_volt_squared * voltages**2, rtol=0.02, atol=1e-12)

figure, axes = plt.subplots()
sweep = np.linspace(0, voltages[-1])
axes.plot(sweep, 1e6 * travel_per_volt_squared * sweep**2, label="closed form")
axes.plot(voltages, 1e6 * travel, "o", label="finite elements")
axes.set(xlabel="Voltage on the right comb (V)", ylabel="Travel (µm)")
axes.legend()
figure.savefig(out / "travel.png")
# -

potential = view.field(states[-1], "potential")
potential.save(out / "potential.png")
potential

# ### No softening by the bias
#
# A parallel plate's frequency falls to zero within a third of its gap. This one stays within half a percent over three
# gaps.

modes = [emrom.eigenmodes(each, count=1) for each in states]
frequencies = np.array([each.frequency[0] for each in modes])
for volts, x, frequency in zip(voltages, travel, frequencies, strict=True):
    print(f"{volts:3.0f} V: {x * 1e6:.3f} µm, {frequency:.1f} Hz")
np.testing.assert_allclose(frequencies, frequencies[0], rtol=0.005)

mode = view.mode(modes[0], 1)
mode.save(out / "mode.png")
mode

# ### Resonance
#
# With the bias on the shuttle, the combs pull equally and it stays centred. There the springs harden.

volts = 50.0
model = emrom.reduce(resonator(shuttle=volts, ac=0.01), order=5, forcing_order=1)
response = model.frequency_response(0.999 * model.frequency, 1.0018 * model.frequency)
response.plot().figure.savefig(out / "response.png")
print(model.equivalent_circuit("left"))

# The motional current of a comb is $V_\text{dc} \, \dot x \, dC/dx$.

peak = response.peak
speed = 2 * np.pi * peak.frequency * peak.amplitude["shuttle"]
slope = abs(peak.currents["left"].motional) / (volts * speed)
print(f"dC/dx = {slope:.4g} F/m, against {ideal_slope:.4g} F/m")
assert abs(slope / ideal_slope - 1) < 0.02
