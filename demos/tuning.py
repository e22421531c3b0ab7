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

# # One model for all biases
#
# The bias lowers the frequency of the [microbeam](hardening_softening.ipynb), and turns it from hardening to
# softening. In between is a bias at which the frequency does not depend on the amplitude, to first order. An
# oscillator that runs there does not turn amplitude noise into phase noise.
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
# One more equation, $\dot V_\text{dc} = 0$, makes the bias a coordinate of the manifold. A single reduction then gives
# the frequency $f_0$ and the coefficient $\kappa$ of $f = f_0 (1 + \kappa A^2)$ at every voltage.
#
# ## Code

# +
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import emrom_fenicsx as emrom

devices = Path(globals().get("__file__", "notebook")).parent / "devices"
out = Path("out/tuning")
out.mkdir(parents=True, exist_ok=True)

changes = ['formulation="ppf"', 'conductor.beam={dc="2.6 V", ac="0.1 V"}']
bias = emrom.equilibrium(emrom.load_case(devices / "beam.toml", changes).problem())
parameters = {"beam": emrom.Parameter("beam", order=4)}
model = emrom.reduce(bias, order=7, forcing_order=1, style="graph", parameters=parameters)

tuning = model.tuning([1.2, 1.7, 3.0, 4.0])
print(tuning)
tuning.plot().savefig(out / "tuning.png")
# -

# The frequencies are those of an Euler–Bernoulli beam. A separate reduction, at the bias where this model puts the zero
# of $\kappa$, finds less than a hundredth of the unbiased beam's 4.971 × 10¹⁰ m⁻².

assert np.allclose(tuning.frequency, [72599.0, 72189.3, 70270.2, 67545.1], rtol=1e-3)
there = emrom.reduce(emrom.equilibrium(bias.problem.with_dc({"beam": tuning.zero_af})), order=3)
assert abs(there.af_coefficient()["mid"]) < 0.01 * 4.971e10

# ## The linear bias point
#
# `at` gives an ordinary model for any bias in range. The force goes with the bias, so the drive falls as it rises.

figure, ax = plt.subplots(figsize=(8, 4), layout="constrained")
for volts, drive in [(1.2, 1.7), (tuning.zero_af, 0.48), (4.0, 0.39)]:
    tuned = model.at(beam=volts)
    response = tuned.frequency_response(tuned.frequency - 1400, tuned.frequency + 1400, drive)
    response.plot(ax=ax, label=f"{volts:.3g} V")
ax.legend(frameon=False, ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1))
figure.savefig(out / "curves.png")
