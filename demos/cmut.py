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

# # A capacitive ultrasonic transducer
#
# This is the starter `cmut`: a nitride membrane of 40 × 1 µm over an evacuated gap of 0.25 µm, which the atmosphere
# presses in. Its electrode is a metal film on top, and a second nitride covers the substrate. So the field passes
# through two insulators, of which one moves.
#
# ## Strong form
#
# $$\rho \ddot u + \alpha \rho \dot u = \nabla \cdot (F S + P) \quad \text{in the membrane}, \qquad
# \nabla \cdot (\varepsilon \nabla \varphi) = 0 \quad \text{in the deformed gap and insulators}.$$
#
# $P$ is Maxwell's stress. The potential and the normal flux are continuous between the materials.
#
# ## Weak form
#
# One energy gives the force on all of them. With $f$ the deformation gradient of the gap or of the membrane, and
# $\psi = f^{-T} \nabla \varphi$,
#
# $$\Pi = U(u) - \tfrac12 \int \varepsilon |\psi|^2 \det f, \qquad
# \int \rho (\ddot u + \alpha \dot u) \cdot v + \delta \Pi + \int_\text{top} p \, v \cdot \operatorname{cof}(F) N = 0.$$
#
# ## Code

# +
from importlib.resources import files
from pathlib import Path

from scipy.constants import epsilon_0

import emrom_fenicsx as emrom
from emrom_fenicsx import view

starter = files("emrom_fenicsx") / "app/templates/cmut.toml"  # `emrom init cmut` copies it.
out = Path("out/cmut")
out.mkdir(parents=True, exist_ok=True)

case = emrom.load_case(starter)
bias = emrom.equilibrium(case.problem())
potential = view.field(bias, "potential")
potential.save(out / "potential.png")
potential
# -

# The bias softens the membrane, and the curve bends to the left. The full model confirms its peak.

model = emrom.reduce(bias)
response = model.frequency_response(*case.response.frequencies)
response.plot().figure.savefig(out / "response.png")
(point,) = emrom.verify(response, response.peak.frequency)
circuit = model.equivalent_circuit("top")
print(f"{response.peak}\nk² = {circuit.k_squared:.3f}, and the full model differs by {point.error:.1e}")
assert point.error < 5e-3

# Under the electrode, the gap $g$ and the two nitrides act as one gap of $g + t/\varepsilon_r$. That is how parallel
# plates take a `coating`. They leave out the fringes at the electrode's edge, so they have a little less capacitance,
# and pull in a little later.

# +
path = emrom.pull_in(case.problem(), "top")
path.plot().savefig(out / "pull_in.png")
unloaded = emrom.equilibrium(case.problem().with_dc({"top": 0.0, "atmosphere": 0.0}))
capacitance = unloaded.capacitance()[0, 0]
without_fringes = epsilon_0 * 10e-6 * 200e-6 / (0.25e-6 + 1.15e-6 / 7.5)

faces = 'faces={box=[0, 0.4, 10, 0.4]}, gap="0.25 um", coating={thickness="1.15 um", permittivity=7.5}'
plates = emrom.load_case(starter, ['formulation="ppf"', f"conductor.substrate={{{faces}}}"])
later = emrom.pull_in(plates.problem(), "top").voltage

print(f"{capacitance:.4g} F against {without_fringes:.4g} F; pull-in at {path.voltage:.2f} V against {later:.2f} V")
assert 1 < capacitance / without_fringes < 1.2
assert 1 < later / path.voltage < 1.03
