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

# # The reduced model against the full one
#
# The softening [microbeam](hardening_softening.ipynb) has three steady states at 66.85 kHz. This demo finds them with
# two unknowns, and checks them against the finite element model. It then compares the two models in time.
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
# ## Code

# +
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import emrom_fenicsx as emrom

devices = Path(globals().get("__file__", "notebook")).parent / "devices"
out = Path("out/reduced_against_full")
out.mkdir(parents=True, exist_ok=True)

changes = ['formulation="ppf"', 'conductor.beam={dc="4 V", ac="45 mV"}']
bias = emrom.equilibrium(emrom.load_case(devices / "beam.toml", changes).problem())
model = emrom.reduce(bias, order=9, forcing_order=2)
response = model.frequency_response(65.5e3, 69e3)
# -

# ## Steady states
#
# `verify` solves the full model by harmonic balance. It needs no transient to die out, and finds unstable states too.

# +
points = emrom.verify(response, [66.85e3, 67.5e3])
for each in points:
    print(f"{each.frequency:.0f} Hz: reduced {each.reduced * 1e6:.5f} µm, full {each.full * 1e6:.5f} µm")

ax = response.plot()
ax.plot([each.frequency for each in points], [each.full for each in points], "k+", markersize=10, label="full model")
ax.legend(frameon=False)
ax.figure.savefig(out / "steady.png")

three = [each for each in points if np.isclose(each.frequency, 66.85e3)]
assert [each.stable for each in three] == [True, False, True]
assert max(each.error for each in points) < 5e-3
# -

# ## In time
#
# Both models start from rest under a drive five times as strong, so that the motion is large within a few periods.
# Newmark's rule lowers the frequency by $(\omega \Delta t)^2 / 12$, which is most of the difference that is left.

# +
frequency, periods = 67e3, 6
strong = {"beam": lambda t: 4 + 0.225 * np.sin(2 * np.pi * frequency * t)}
full = emrom.newmark(bias, duration=periods / frequency, step=1 / (80 * frequency), inputs=strong)
reduced = model.sweep(frequency, frequency, duration=full.time[-1], drive=5).waveform("mid", full.time)

figure, ax = plt.subplots(figsize=(8, 3.6), layout="constrained")
ax.plot(full.time * 1e6, reduced * 1e6, label="reduced model")
ax.plot(full.time[::4] * 1e6, full.probes["mid"][::4] * 1e6, "k.", markersize=4, label="full model")
ax.set(xlabel="Time (µs)", ylabel="Displacement at midspan (µm)")
ax.legend(frameon=False)
figure.savefig(out / "transient.png")

difference = reduced - full.probes["mid"]
print(f"Largest difference: {abs(difference).max() / np.ptp(full.probes['mid']):.2%} of the swing")
assert abs(difference).max() < 0.01 * np.ptp(full.probes["mid"])
