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

# # Pull-in of a microbeam, and its fields
#
# A silicon beam, 510 µm long and 1.5 µm thick, is clamped at both ends, 1.18 µm below an electrode. A voltage draws
# it upward, and the force grows as the gap closes. Beyond the pull-in voltage no equilibrium is left. This is the
# device of Frangi, Colombo, Vizzaccaro and Touzé (2025, doi:10.1002/nme.7641), in their formulation `mgf`.
#
# ## Strong form
#
# All is written on the undeformed mesh. The solid moves by $u$, with $F = I + \nabla u$, the strain
# $E = (F^T F - I)/2$ and the stress $S = A : E + S_0$. The air follows it by a harmonic displacement $w$, with
# $f = I + \nabla w$. The potential is $\varphi$, and $\psi$ is its gradient in the deformed air.
#
# $$\nabla \cdot (F S) = 0 \quad \text{in the solid}, \qquad
# F S N = \tfrac12 \varepsilon_0 |\psi|^2 \operatorname{cof}(F) N \quad \text{on its surface } \Gamma,$$
#
# $$\Delta w = 0, \qquad f^T \psi = \nabla \varphi, \qquad \nabla \cdot (\operatorname{adj}(f)\, \psi) = 0
# \quad \text{in the air}.$$
#
# On $\Gamma$, $w = u$ and $\varphi = V$. On the electrode both are zero.
#
# ## Weak form
#
# $$\int_\text{solid} F S : \nabla v
# = \tfrac12 \varepsilon_0 \int_\Gamma |\psi|^2 \operatorname{cof}(F) N \cdot v,$$
#
# $$\int_\text{air} \nabla w : \nabla \hat w = 0, \qquad
# \int_\text{air} (f^T \psi - \nabla \varphi) \cdot \hat\psi = 0, \qquad
# \int_\text{air} \varepsilon_0 \operatorname{adj}(f)\, \psi \cdot \nabla \hat\varphi = 0.$$
#
# `emrom_forms.mgf` is these four equations in UFL.
#
# ## Code

# +
from pathlib import Path

import emrom_fenicsx as emrom
from emrom_fenicsx import view

devices = Path(globals().get("__file__", "notebook")).parent / "devices"
out = Path("out/pull_in")
out.mkdir(parents=True, exist_ok=True)

problem = emrom.load_case(devices / "beam.toml").problem()
path = emrom.pull_in(problem, "beam")
print(path)
path.plot().savefig(out / "path.png")
# -

# The first frequency falls to zero at the fold. An Euler–Bernoulli beam under a parallel-plate load pulls in at
# 6.2827 V, with its middle 0.48166 µm up: more than the third of the gap at which a rigid plate does.

assert path.kind == "fold"
assert abs(path.voltage / 6.2827 - 1) < 2e-3
assert abs(path.probes["mid"] / 0.48166e-6 - 1) < 5e-3

# ## The fields at pull-in
#
# The displacement continues from the beam into the air, and dies out at the electrode.

displacement = view.field(path.state, "displacement")
displacement.save(out / "displacement.png")
displacement

# The potential falls linearly across the gap, so the field is strongest where the gap is narrowest.

potential = view.field(path.state, "potential")
potential.save(out / "potential.png")
potential

field = view.field(path.state, "field")
field.save(out / "field.png")
field
