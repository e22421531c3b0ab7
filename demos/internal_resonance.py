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

# # A 1:2 internal resonance
#
# The curvature of a shallow arch raises its first frequency and hardly moves its second. At one rise the second is
# exactly twice the first. The two modes then trade energy, the resonance splits in two, and a model needs both modes as
# masters.
#
# ## Strong form
#
# The clamped arch is shaken by an acceleration $a \sin \Omega t$ of its supports. Relative to them,
#
# $$\rho \ddot u + \alpha \rho \dot u = \nabla \cdot (F S) - \rho \, a \sin(\Omega t) \, e_y.$$
#
# ## Weak form
#
# $$\int \rho (\ddot u + \alpha \dot u + a \sin(\Omega t) \, e_y) \cdot v + \int F S : \nabla v = 0.$$
#
# Since $\omega_2 = 2 \omega_1$, the normal form keeps two quadratic terms: $\bar z_1 z_2$ in the equation of $z_1$, and
# $z_1^2$ in that of $z_2$.
#
# ## Code
#
# The arch is a little lopsided, because in a symmetric one those two terms vanish.

# +
import warnings
from pathlib import Path

from mpi4py import MPI

import numpy as np
from dolfinx import mesh
from scipy.optimize import newton

import emrom_fenicsx as emrom
import emrom_forms
from emrom_fenicsx import view

out = Path("out/internal_resonance")
out.mkdir(parents=True, exist_ok=True)

span, thickness = 200e-6, 1e-6


def arch(rise):
    """The equilibrium of an arch whose rise is so many thicknesses."""
    body = mesh.create_rectangle(MPI.COMM_WORLD, [[0, 0], [span, thickness]], [40, 1])
    cells = mesh.locate_entities(body, 2, lambda x: np.isfinite(x[0]))
    ends = mesh.locate_entities_boundary(body, 1, lambda x: abs(x[0] - span / 2) > 0.499 * span)
    along = body.geometry.x[:, 0] / span
    body.geometry.x[:, 1] += rise * thickness * np.sin(np.pi * along) ** 2 * (0.5 + along)
    device = emrom.Device(
        (body, mesh.meshtags(body, 2, cells, 1), mesh.meshtags(body, 1, ends, 2)),
        {1: emrom.Solid(emrom.Isotropic(154e9, 0.0), density=2330)},
        supports={2: "clamped"},
        damping=emrom.Damping(quality=100_000),
        loads={"shaker": emrom.Acceleration("y", ac=0.5)},
        probes={"crown": emrom.Probe([span / 2, (rise + 0.5) * thickness], "y")},
    )
    return emrom.equilibrium(emrom_forms.mechanical(device))


def mistuning(rise):
    first, second = emrom.eigenmodes(arch(rise), count=2).frequency
    return second / first - 2


rise = newton(mistuning, 0.85, x1=0.9, tol=1e-5)
bias = arch(rise)
modes = emrom.eigenmodes(bias, count=2)
print(f"A rise of {rise:.4f} thicknesses gives {modes.frequency} Hz")
second_mode = view.mode(modes, 2)
second_mode.save(out / "mode.png")
second_mode
# -

# With two masters the curve has two peaks, and the full model agrees. Between the two torus bifurcations no periodic
# motion is stable, and the modes pass their energy to and fro.

# +
natural = modes.frequency[0]
window = (0.99985 * natural, 1.0001 * natural)
response = emrom.reduce(bias, masters=[1, 2], order=3).frequency_response(*window)
points = emrom.verify(response, [natural - 18, natural, natural + 14])

ax = response.plot()
ax.plot([p.full_frequency for p in points], [p.full for p in points], "k+", markersize=10, label="full model")
ax.legend(frameon=False)
ax.figure.savefig(out / "response.png")

assert max(each.error for each in points) < 5e-3
assert all(each.amplitude["crown"] < 0.2 * response.peak.amplitude["crown"] for each in response.at(natural))
# -

# With one master the expansion divides by almost zero. A warning names the mode to add.

with warnings.catch_warnings(record=True, action="always", category=emrom.ResultWarning) as caught:
    emrom.reduce(bias, masters=[1], order=3).frequency_response(*window)
print(*(each.message for each in caught), sep="\n")
assert any("mode 2" in str(each.message).lower() for each in caught)
