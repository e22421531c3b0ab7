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

# # A gyroscope, from mode matching to the scale factor
#
# This is the starter `gyroscope`: a proof mass on four bent legs, between two pairs of parallel plates. One pair drives
# it along $x$. The other senses it along $y$, and its bias lowers that mode. The gas in the four gaps damps both.
#
# ## Strong form
#
# $$\rho \ddot u + 2 \rho\, \Omega \times \dot u + \rho\, \Omega \times (\Omega \times x) = \nabla \cdot (F S), \qquad
# \partial_t (p h) = \nabla \cdot \frac{p h^3}{12 \mu} \nabla p,$$
#
# where a gap of width $h$ pulls on its face with $\varepsilon V^2 / 2 h^2$, and pushes on it with $p - p_0$.
#
# ## Weak form
#
# $$\int \rho (\ddot u + 2 \Omega \times \dot u + \Omega \times (\Omega \times x)) \cdot v + \int F S : \nabla v
# + \oint \Big(p - p_0 - \frac{\varepsilon V^2}{2 h^2}\Big) n \cdot v = 0,$$
#
# $$\oint \partial_t (p h)\, q + \oint \frac{p h^3}{12 \mu} \nabla p \cdot \nabla q = 0,$$
#
# for all $v$ and $q$, with the shear of the gas and the flow through its vents besides.
#
# ## Code

# +
from importlib.resources import files
from pathlib import Path

import numpy as np
from matplotlib import pyplot

import emrom_fenicsx as emrom

starter = files("emrom_fenicsx") / "app/templates/gyroscope.toml"  # `emrom init gyroscope` copies it.
out = Path("out/gyroscope")
out.mkdir(parents=True, exist_ok=True)

case = emrom.load_case(starter)
problem = case.problem()
# -

# The square of the sense mode's frequency falls with the square of the voltage across its gaps. A line through a few
# voltages gives the one at which it meets the drive mode.


# +
def biased(volts):
    """Return the equilibrium with some volts between the mass, which is at 10 V, and the sense electrodes."""
    return emrom.equilibrium(problem.with_dc({"top": 10 - volts, "bottom": 10 - volts}))


voltages = np.array([5.0, 12.0, 18.0])
drive, sense = np.transpose([emrom.eigenmodes(biased(each), count=2).frequency for each in voltages])
slope, unbiased = np.polyfit(voltages**2, sense**2, 1)
matching = np.sqrt((drive[0] ** 2 - unbiased) / slope)
print(f"The modes match at {matching:.3f} V")

sweep = np.linspace(0, 1.2 * matching)
figure, axes = pyplot.subplots()
axes.plot(sweep, np.sqrt(unbiased + slope * sweep**2) / 1e3, label="sense")
axes.axhline(drive[0] / 1e3, color="grey", label="drive")
axes.plot(voltages, sense / 1e3, "o", color="black")
axes.set(xlabel="Voltage across the sense gaps (V)", ylabel="Frequency (kHz)")
axes.legend()
figure.savefig(out / "matching.png")
# -

# There, the two modes are the masters of one model.

# +
bias = biased(matching)
modes = emrom.eigenmodes(bias, count=2)
assert np.ptp(modes.frequency) < 0.2 * modes.frequency[0] / modes.quality.max()

response = emrom.reduce(bias, masters=[1, 2], order=3).frequency_response(*case.response.frequencies)
response.plot("drive").figure.savefig(out / "response.png")
found = emrom.gyroscope(response, rate=np.radians(1))
print(f"Angular gain {found.angular_gain:.4f}, and {np.radians(abs(found.currents['top'])):.4g} A for each °/s")
# -

# For two masses, the Coriolis force $2 A \Omega \omega x$ drives the sense mode, whose frequency is $\omega_s$.

# +
omega, amplitude = 2 * np.pi * found.frequency, response.peak.amplitude["drive"]
(root,) = [
    eigenvalue
    for number, eigenvalue in zip(modes.number, modes.eigenvalues, strict=True)
    if abs(modes.shape(number).probes["sense"]) > abs(modes.shape(number).probes["drive"])
]
two_masses = 2 * found.angular_gain * omega * amplitude / abs((1j * omega - root) * (1j * omega - root.conjugate()))
print(f"{np.radians(abs(found.probes['sense'])):.4g} m for each °/s; two masses give {np.radians(two_masses):.4g} m")
assert abs(abs(found.probes["sense"]) / two_masses - 1) < 0.02
# -
