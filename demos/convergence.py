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

# # Convergence in the order
#
# The softening [microbeam](hardening_softening.ipynb) swings through more than a third of its gap. A cubic model, the
# usual Duffing oscillator, misses its peak by 3%. Each two further orders divide that error by about four.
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
# In short, $B \dot y = A y + N(y, V)$. The reduction seeks a surface $y = W(z)$ with a motion $\dot z = f(z)$ on it,
# such that $B \, \nabla W f = A W + N(W, V)$ up to a degree $p$ in $z$. The lower degrees do not depend on the higher,
# so one model holds all the lower orders too.
#
# ## Code

# +
import warnings
from itertools import pairwise
from pathlib import Path

import matplotlib.pyplot as plt

import emrom_fenicsx as emrom

devices = Path(globals().get("__file__", "notebook")).parent / "devices"
out = Path("out/convergence")
out.mkdir(parents=True, exist_ok=True)

changes = ['formulation="ppf"', 'conductor.beam={dc="4 V", ac="45 mV"}', "mesh.parameters.cells=290"]
bias = emrom.equilibrium(emrom.load_case(devices / "beam.toml", changes).problem())
model = emrom.reduce(bias, order=9, forcing_order=1)
window = (66.4e3, 68e3)
model.plot_convergence(*window).savefig(out / "curves.png")
print(model.truncated(order=3).equations("polar"))
# -

# ## The error, true and estimated
#
# Every steady state carries an estimate of its error, which takes no solution of the full model. The cubic model
# warns that it is not to be trusted. The reference is an Euler–Bernoulli beam, solved by harmonic balance, which
# peaks at 0.43696 µm.

# +
orders, exact = [3, 5, 7, 9], 0.43696e-6
with warnings.catch_warnings(action="ignore", category=emrom.ResultWarning):
    responses = [model.truncated(order=order).frequency_response(*window) for order in orders]
print(*responses[0].warnings)
errors = [abs(each.peak.amplitude["mid"] / exact - 1) for each in responses]
estimates = [each.peak.error for each in responses]

figure, ax = plt.subplots(figsize=(5, 3.6), layout="constrained")
ax.semilogy(orders, errors, "o-", label="against beam theory")
ax.semilogy(orders, estimates, "s--", label="estimated")
ax.set(xlabel="Order p", ylabel="Relative error of the peak", xticks=orders)
ax.legend(frameon=False)
figure.savefig(out / "errors.png")
# -

assert errors[-1] < 1e-3
assert all(higher < lower / 2 for lower, higher in pairwise(errors))
assert all(0.5 < estimate / error < 3 for estimate, error in zip(estimates, errors, strict=True))
