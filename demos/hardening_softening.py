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

# # Hardening and softening
#
# A clamped beam stretches as it bends, so its frequency rises with the amplitude. The electrostatic force does the
# opposite, in proportion to the square of the bias. The [microbeam](pull_in.ipynb) hardens at 1.2 V and softens at
# 4 V. This demo finds both curves with the air meshed (`mgf`), and with a parallel-plate load in its place (`mppf`).
#
# ## Strong form
#
# With $F = I + \nabla u$, the stress $S$, and the voltage $V = V_\text{dc} + V_\text{ac} \sin \Omega t$,
#
# $$\rho \ddot u + \alpha \rho \dot u = \nabla \cdot (F S).$$
#
# In `mgf` the traction comes from the field in the air, as in the pull-in demo. In `mppf` the field $\psi$ lives on
# the face $\Gamma$ alone, which looks at the electrode across the gap $g$:
#
# $$F S N = \tfrac12 \varepsilon_0 \psi^2 N, \qquad \psi \, (g - u \cdot N) = V.$$
#
# ## Weak form
#
# $$\int \rho (\ddot u + \alpha \dot u) \cdot v + \int F S : \nabla v
# = \tfrac12 \varepsilon_0 \int_\Gamma \psi^2 N \cdot v, \qquad
# \int_\Gamma \bigl(\psi \, (g - u \cdot N) - V\bigr) \hat\psi = 0.$$
#
# The reduction writes all the unknowns as polynomials in one complex coordinate $z$ and in the drive. O(9,2) keeps
# the terms up to degree 9, and up to degree 2 in the drive.
#
# ## Code

# +
from pathlib import Path

import matplotlib.pyplot as plt

import emrom_fenicsx as emrom

devices = Path(globals().get("__file__", "notebook")).parent / "devices"
out = Path("out/hardening_softening")
out.mkdir(parents=True, exist_ok=True)


def curve(formulation, dc, ac, window):
    changes = [f'formulation="{formulation}"', f'conductor.beam={{dc="{dc} V", ac="{ac} V"}}']
    bias = emrom.equilibrium(emrom.load_case(devices / "beam.toml", changes).problem())
    return emrom.reduce(bias, masters=[1], order=9, forcing_order=2).frequency_response(*window)


drives = {"softening": (4.0, 0.045, (65.5e3, 69e3)), "hardening": (1.2, 0.2, (71e3, 74.5e3))}
curves = {kind: {name: curve(name, *drive) for name in ("mgf", "mppf")} for kind, drive in drives.items()}
# -

# The gap is 430 times longer than it is wide, so the two formulations can hardly be told apart.

figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ax, (kind, pair) in zip(axes, curves.items(), strict=True):
    pair["mgf"].plot(ax=ax, label="mgf")
    (branch,) = pair["mppf"].branches
    ax.plot(branch.frequency[::3], branch.amplitude["mid"][::3], "C1.", label="mppf")
    ax.set_title(f"{kind.capitalize()} at {drives[kind][0]:g} V")
    ax.legend(frameon=False)
figure.savefig(out / "formulations.png")

# An Euler–Bernoulli beam, solved by harmonic balance, peaks at 0.43696 µm and at 0.4521 µm.

for kind, expected in {"softening": 0.43696e-6, "hardening": 0.4521e-6}.items():
    for name, response in curves[kind].items():
        print(kind, name, response.peak)
        assert abs(response.peak.amplitude["mid"] / expected - 1) < 5e-3
        assert len(response.folds) == 2

# ## Points of the full model
#
# `verify` solves the periodic problem of the finite element model itself, here at the peak and on each stretch of the
# curve, the unstable one included.

figure, ax = plt.subplots(figsize=(7, 3.3), layout="constrained")
for number, (kind, pair) in enumerate(curves.items()):
    pair["mppf"].plot(ax=ax)
    points = emrom.verify(pair["mppf"])
    print(f"{kind}: at most {max(each.error for each in points):.2%} from the full model")
    assert max(each.error for each in points) < 5e-3
    frequencies, amplitudes = [each.full_frequency for each in points], [each.full for each in points]
    ax.plot(frequencies, amplitudes, "k+", markersize=10, zorder=4, label=None if number else "full model")
    ax.text(pair["mppf"].peak.frequency, 0.48e-6, f"{kind}, {drives[kind][0]:g} V", color=f"C{number}", ha="center")
ax.set(ylim=(0, 0.53e-6), ylabel="Amplitude at midspan (µm)")
ax.legend(frameon=False, loc="upper center")
figure.savefig(out / "beam.png", dpi=150)
