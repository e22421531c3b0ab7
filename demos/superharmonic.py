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

# # Superharmonic resonance
#
# The force goes with the square of the voltage, so a drive at $\Omega$ also pushes at $2 \Omega$. The
# [microbeam](hardening_softening.ipynb) therefore resonates when it is driven at half of its natural frequency.
#
# ## Strong form
#
# The beam obeys $\rho \ddot u + \alpha \rho \dot u = \nabla \cdot (F S)$. Its face $\Gamma$ looks at the electrode
# across the gap $g$, and with $V = V_\text{dc} + V_\text{ac} \sin \Omega t$ the formulation `ppf` loads it by
#
# $$F S N = p N, \qquad p = \frac{\varepsilon_0 V^2}{2 (g - u \cdot N)^2}.$$
#
# ## Weak form
#
# $$\int \rho (\ddot u + \alpha \dot u) \cdot v + \int F S : \nabla v = \int_\Gamma p \, N \cdot v.$$
#
# The resonant term is the last of
# $V^2 = V_\text{dc}^2 + 2 V_\text{dc} V_\text{ac} \sin \Omega t + \tfrac12 V_\text{ac}^2 (1 - \cos 2 \Omega t)$.
# It is quadratic in the drive, so the model needs a forcing order of at least 2, and is built at `drive_ratio=0.5`.
#
# ## Code

# +
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import emrom_fenicsx as emrom

devices = Path(globals().get("__file__", "notebook")).parent / "devices"
out = Path("out/superharmonic")
out.mkdir(parents=True, exist_ok=True)

changes = ['formulation="ppf"', 'conductor.beam={dc="1.7 V", ac="0.7 V"}']
bias = emrom.equilibrium(emrom.load_case(devices / "beam.toml", changes).problem())
model = emrom.reduce(bias, order=7, forcing_order=4, drive_ratio=0.5)
response = model.frequency_response(35.3e3, 37e3)
print(response.peak)
# -

# At the peak the beam swings twice in each period of the drive.

# +
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
response.plot(ax=left)
phasors = response.peak.harmonics("mid")
turns = np.linspace(0, 1, 200)
motion = phasors[0].real + sum((each * np.exp(2j * np.pi * h * turns)).imag for h, each in phasors.items() if h)
right.plot(turns, motion * 1e6)
right.set(xlabel="Time, in periods of the drive", ylabel="Displacement at midspan (µm)", xlim=(0, 1))
right.grid(alpha=0.25)
figure.savefig(out / "response.png")
# -

# An Euler–Bernoulli beam, solved by harmonic balance, peaks at 0.26730 µm and 36.144 kHz.

assert abs(response.peak.amplitude["mid"] / 0.26730e-6 - 1) < 5e-3
assert abs(response.peak.frequency / 36144 - 1) < 1e-3
assert abs(phasors[2]) > 10 * abs(phasors[1])
