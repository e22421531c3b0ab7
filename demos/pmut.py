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

# # A piezoelectric ultrasonic transducer
#
# This is the starter `pmut`: a round plate of 3 µm of silicon under 1 µm of aluminium nitride, with a radius of 100 µm.
# The silicon is one electrode, and a film on the middle of the nitride is the other. No air is meshed.
#
# ## Strong form
#
# $$\rho \ddot u + \alpha \rho \dot u = \nabla \cdot (F S), \qquad \nabla \cdot D = 0,$$
#
# with $S = c : E + e^T \nabla \varphi$ and $D = e : E - \varepsilon \nabla \varphi$ in the piezoelectric.
#
# ## Weak form
#
# $$\int \rho (\ddot u + \alpha \dot u) \cdot v + \int F S : \nabla v = 0, \qquad \int D \cdot \nabla q = 0,$$
#
# for all $v$, and all $q$ that vanish on the electrodes.
#
# ## Code

# +
from importlib.resources import files
from pathlib import Path

import numpy as np
from matplotlib import pyplot

import emrom_fenicsx as emrom
from emrom_fenicsx import view

starter = files("emrom_fenicsx") / "app/templates/pmut.toml"  # `emrom init pmut` copies it.
out = Path("out/pmut")
out.mkdir(parents=True, exist_ok=True)

case = emrom.load_case(starter)
problem = case.problem()
one_volt = emrom.equilibrium(problem.with_dc({"top": 1.0}))
shape = view.field(one_volt, "displacement", magnification=1e4)
shape.save(out / "displacement.png")
shape
# -

# A thin plate gives the deflection in closed form. The field puts a moment $M$ on the part within the electrode's
# radius $b$, and the centre of a clamped plate of radius $a$ then moves by $M b^2 \ln(a/b) / 2D$.

# +
radius, electrode, silicon, film = 100e-6, 70e-6, 3e-6, 1e-6
thicknesses, middles = np.array([silicon, film]), np.array([silicon / 2, silicon + film / 2])
moduli = np.array([160e9 / (1 - 0.22**2), 410e9 - 99e9**2 / 389e9])
arms = middles - moduli * thicknesses @ middles / (moduli @ thicknesses)
rigidity = moduli @ (thicknesses**3 / 12 + thicknesses * arms**2)
film_e31 = -0.58 - 1.55 * 99 / 389  # The film is free to change its thickness.
moment = -film_e31 * arms[1]
thin_plate = moment * electrode**2 * np.log(radius / electrode) / (2 * rigidity)
print(f"{one_volt.probes['centre']:.4g} m for a volt, where a thin plate has {thin_plate:.4g} m")
assert abs(one_volt.probes["centre"] / thin_plate - 1) < 0.02
# -

# The equivalent circuit gives the series and the parallel frequency. The second is that of the plate with its top
# electrode left open, which is a conductor that floats.

# +
model = emrom.reduce(emrom.equilibrium(problem))
circuit = model.equivalent_circuit("top")
left_open = emrom.load_case(starter, ['conductor.top={ac="0 V", charge="0 C"}']).problem()
(parallel,) = emrom.eigenmodes(emrom.equilibrium(left_open), count=1).frequency
print(f"{circuit.series_frequency:.0f} Hz and {circuit.parallel_frequency:.0f} Hz, k² = {circuit.k_squared:.2%}")
assert abs((parallel - circuit.series_frequency) / (circuit.parallel_frequency - circuit.series_frequency) - 1) < 1e-3

window = np.linspace(*case.response.frequencies, 500)
figure, axes = pyplot.subplots()
axes.plot(window / 1e6, 8e6 * np.abs(circuit.admittance(window)))
axes.set(xlabel="Frequency (MHz)", ylabel="Admittance of the whole plate (µS)")
figure.savefig(out / "admittance.png")
# -

# At a tenth of its thickness the plate stretches, and the curve leans to the right.

response = model.frequency_response(*case.response.frequencies)
response.plot().figure.savefig(out / "response.png")
assert response.peak.frequency > model.frequency
