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

# # From a drawing to a response curve
#
# A comb-drive resonator is drawn with gdstk, as it would be for the mask shop. A stack of one layer says what the
# process makes of it. The anchors, the air and the mesh follow from those two.
#
# ## Strong form
#
# $$\rho \ddot u + \alpha \rho \dot u = \nabla \cdot (F S) \quad \text{in the freed silicon}, \qquad
# \nabla \cdot (\varepsilon_0 \nabla \varphi) = 0 \quad \text{in the deformed air}.$$
#
# The silicon is in plane stress, and is held where the release has left the oxide under it.
#
# ## Weak form
#
# With $f$ the deformation gradient of the air, and $\psi = f^{-T} \nabla \varphi$,
#
# $$\Pi = U(u) - \tfrac12 \int \varepsilon_0 |\psi|^2 \det f, \qquad
# \int \rho (\ddot u + \alpha \dot u) \cdot v + \delta \Pi = 0.$$
#
# ## Code

# +
from pathlib import Path

import gdstk
import numpy as np
from scipy.constants import epsilon_0

import emrom_fenicsx as emrom
import emrom_forms
from emrom_fenicsx import view

out = Path("out/from_layout")
out.mkdir(parents=True, exist_ok=True)
um = 1e-6

# The drawing is in micrometres. One half is drawn, and the other is its mirror image.
half = gdstk.Cell("HALF").add(
    gdstk.rectangle((-40, 0), (0, 5)),  # the shuttle
    gdstk.rectangle((-6, 0), (0, 26.5)),  # the back of its comb
    gdstk.rectangle((-36, 5), (-33.6, 205)),  # a spring
    gdstk.rectangle((-55, 205), (-15, 245)),  # its pad, which is too wide for the release to free
    gdstk.rectangle((45, 0), (85, 31.5)),  # the stator
    *(gdstk.rectangle((0, y - 1.5), (30, y + 1.5)) for y in (5, 15, 25)),
    *(gdstk.rectangle((15, y - 1.5), (45, y + 1.5)) for y in (0, 10, 20, 30)),
)
drawing = gdstk.Cell("RESONATOR").add(gdstk.Reference(half), gdstk.Reference(half, x_reflection=True))

layer = emrom.Layer(mask="0", thickness=40 * um, etch_bias=0.2 * um, undercut=8 * um)
device = emrom.Layout(drawing, {"silicon": layer}).device(
    {"silicon": emrom.Solid(emrom.silicon(), density=2330)},
    conductors={
        "shuttle": emrom.Conductor(point=(-20 * um, 0), dc=10.0),
        "stator": emrom.Conductor(point=(60 * um, 0), rigid=True, ac=0.04),
    },
    probes={"shuttle": emrom.Probe((-20 * um, 0), "x")},
    damping=emrom.Damping(quality=5000),
)
bias = emrom.equilibrium(emrom_forms.energy(device))
modes = emrom.eigenmodes(bias, count=1)
shape = view.mode(modes, 1)
shape.save(out / "mode.png")
shape
# -

# The two springs are in line, so they stretch as the shuttle moves, and the curve leans to the right.

model = emrom.reduce(bias)
response = model.frequency_response(0.995 * modes.frequency[0], 1.01 * modes.frequency[0])
response.plot().figure.savefig(out / "response.png")
print(response.peak)

# By hand, the etch leaves two guided beams of 200.4 × 2 µm, and twelve gaps of 2.4 µm. The peak is Q times the travel
# under the force $2 V_\text{dc} V_\text{ac} \cdot \tfrac12 C'$, at the frequency to which the curve has leant.

# +
stiffness = 2 * 169e9 * 40 * um * (2 / 200.4) ** 3
area = 33.6 * 9.6 + 5.6 * 53 + 0.4 * 9.6 + 6 * 30 * 2.6 + 13 / 35 * 2 * 200.4 * 2
frequency = np.sqrt(stiffness / (2330 * area * 40 * um**3)) / (2 * np.pi)
force = 10.0 * 0.04 * 12 * epsilon_0 * 40 / 2.4
peak = 5000 * force / stiffness * frequency / response.peak.frequency

print(f"{modes.frequency[0]:.0f} Hz against {frequency:.0f} Hz by hand")
print(f"{response.peak.amplitude['shuttle'] / um:.4f} µm against {peak / um:.4f} µm by hand")
assert abs(modes.frequency[0] / frequency - 1) < 0.02
assert abs(response.peak.amplitude["shuttle"] / peak - 1) < 0.05
