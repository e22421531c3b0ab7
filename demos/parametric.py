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

# # Parametric resonance
#
# The voltage also modulates the stiffness of the [microbeam](hardening_softening.ipynb). Driven near twice its natural
# frequency, the small response loses its stability between two period doublings, and a large one at half of the
# drive's frequency takes over.
#
# ## Strong form
#
# With Rayleigh's damping, in which $\mathcal K$ is the elastic stiffness at the bias,
#
# $$\rho \ddot u + (\alpha \rho + \beta \mathcal K) \dot u = \nabla \cdot (F S), \qquad
# F S N = p N \text{ on } \Gamma, \qquad p = \frac{\varepsilon_0 V^2}{2 (g - u \cdot N)^2}.$$
#
# The part of $p$ that is linear in $u$ is a negative spring, $\varepsilon_0 V(t)^2 / g^3$. It turns the first mode's
# equation into Mathieu's.
#
# ## Weak form
#
# $$\int \rho (\ddot u + \alpha \dot u) \cdot v + \beta K(\dot u, v) + \int F S : \nabla v
# = \int_\Gamma p \, N \cdot v.$$
#
# The negative $\alpha$ cancels most of what $\beta$ gives the first mode, and leaves the others heavily damped. That
# difference is sensitive to the frequency, so the mesh is finer here.
#
# ## Code

# +
from pathlib import Path

import numpy as np

import emrom_fenicsx as emrom

devices = Path(globals().get("__file__", "notebook")).parent / "devices"
out = Path("out/parametric")
out.mkdir(parents=True, exist_ok=True)

changes = [
    'formulation="ppf"',
    'conductor.beam={dc="1.7 V", ac="0.7 V"}',
    'damping={alpha="-38100 1/s", beta="2e-7 s"}',
    "mesh.parameters.cells=200",
]
bias = emrom.equilibrium(emrom.load_case(devices / "beam.toml", changes).problem())
model = emrom.reduce(bias, order=7, forcing_order=3, drive_ratio=2)
response = model.frequency_response(143.6e3, 145.2e3)
print("Period doublings:", response.period_doublings, "Hz")
# -

# `verify` solves the periodic problem of the full model for both steady states at 144.3 kHz.

points = emrom.verify(response, [144.3e3])
ax = response.plot()
ax.plot([p.full_frequency for p in points], [p.full for p in points], "k+", markersize=10, label="full model")
ax.legend(frameon=False)
ax.figure.savefig(out / "response.png")

# An Euler–Bernoulli beam doubles its period at 144.043 and at 144.442 kHz.

assert np.allclose(response.period_doublings, [144043, 144442], rtol=1e-3)
assert abs(np.ptp(response.period_doublings) / 399.8 - 1) < 0.03
assert response.peak.period_multiple == 2
assert max(each.error for each in points) < 5e-3
