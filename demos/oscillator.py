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

# # A tuning fork in an oscillator loop
#
# An amplifier turns the current from the sense electrode of a tuning fork into a voltage on its drive electrode. If its
# gain exceeds the fork's motional resistance, the loop starts by itself, and grows until the amplifier saturates. This
# demo exports the fork as a SPICE subcircuit, and runs that loop in ngspice, which must be installed.
#
# ## Strong form
#
# $$\rho \ddot u + \alpha \rho \dot u = \nabla \cdot (F S) \quad \text{in the solid}, \qquad
# \Delta \varphi = 0 \quad \text{in the deformed air}.$$
#
# Each conductor is at its own voltage, and the field pulls on its surface with $\varepsilon_0 |\nabla \varphi|^2 / 2$.
#
# ## Weak form
#
# The formulation `energy` takes the force as the derivative of the energy of the field. With $w$ the displacement of
# the air, $f = I + \nabla w$, $\psi = f^{-T} \nabla \varphi$ and a multiplier $\lambda$ that keeps $w$ harmonic,
#
# $$\Pi = U(u) - \tfrac12 \varepsilon_0 \int_\text{air} |\psi|^2 \det f + \int_\text{air} k \nabla w : \nabla \lambda,
# \qquad \int \rho (\ddot u + \alpha \dot u) \cdot v + \delta \Pi = 0,$$
#
# where $U$ is the elastic energy, and $k$ stiffens the air near corners.
#
# For the circuit, the terminal voltages become coordinates of the manifold, so they may follow any slow waveform. The
# outputs are the terminal charges. The amplifier closes the loop, with the current $i$ out of the sense electrode:
#
# $$V_\text{drive} = V_\text{max} \tanh(R_f \, i / V_\text{max}).$$
#
# ## Code

# +
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import emrom_fenicsx as emrom

devices = Path(globals().get("__file__", "notebook")).parent / "devices"
out = Path("out/oscillator")
out.mkdir(parents=True, exist_ok=True)

bias = emrom.equilibrium(emrom.load_case(devices / "fork.toml").problem())
circuit = emrom.circuit_model(bias, {"drive": 2, "fork": 1}, order=5)
circuit.export(out / "fork.cir", "spice", name="fork")

model = emrom.reduce(bias, order=5, forcing_order=1)
resistance = model.equivalent_circuit("drive", sense="sense").Rm
print(f"{model.frequency:.0f} Hz, with a motional resistance of {resistance / 1e6:.3g} MΩ")
# -

# The pins are the conductors in the order of the case, then the probes at one volt for a micrometre. A short pulse
# stands in for the noise that starts a real oscillator. The amplifier's bandwidth is a hundred times the frequency.

# +
gain, limit, period = 8 * resistance, 1.5, 1 / model.frequency
step, stop = period / 80, 270 * period
(out / "loop.cir").write_text(f"""A tuning fork in an oscillator loop
.include fork.cir
Xfork body drive sense tine fork
Vbias body 0 {bias.problem.inputs["fork"].dc}
Vsense sense 0 0
Bgain 0 amplified I = {gain} * i(Vsense)
Rpole amplified 0 1
Cpole amplified 0 {period / (2 * np.pi * 100)}
Blimit drive kick V = {limit} * tanh(v(amplified) / {limit})
Vkick kick 0 PWL(0 0 {period / 4} 0.05 {period / 2} 0)
.control
tran {step} {stop} 0 {step}
set wr_singlescale
wrdata loop.txt v(tine) v(drive) v(xfork.overrange)
quit
.endc
.end
""")
subprocess.run(["ngspice", "-n", "-b", "loop.cir"], cwd=out, check=True, capture_output=True)
time, tine, drive, overrange = np.loadtxt(out / "loop.txt", unpack=True)
assert not overrange.any()

figure, (whole, end) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained", width_ratios=[3, 2])
whole.plot(time * 1e6, tine, linewidth=0.3)
whole.set(xlabel="Time (µs)", ylabel="Displacement of the tine (µm)", xlim=(0, stop * 1e6))
last = time > stop - 2 * period
end.plot(time[last] * 1e6, tine[last], label="tine (µm)")
end.plot(time[last] * 1e6, drive[last], label="drive (V)")
end.set(xlabel="Time (µs)", ylim=(-1.7, 2.2))
end.legend(frameon=False, ncols=2, loc="upper center")
figure.savefig(out / "startup.png")
# -

# ## A check against the full model
#
# The drive is in phase with the velocity, so the loop settles at the peak of the response to the drive's first
# harmonic. `verify` finds that peak in the finite element model.

# +
rising = np.flatnonzero((tine[:-1] < 0) & (tine[1:] >= 0))[-21:]
crossings = time[rising] - tine[rising] * np.diff(time)[rising] / np.diff(tine)[rising]
cycles = np.linspace(crossings[0], crossings[-1], 20 * 64, endpoint=False)
first_harmonic = 2 * abs(np.fft.rfft(np.interp(cycles, time, drive))[20]) / len(cycles)
amplitude = np.ptp(tine[rising[0] :]) / 2 * 1e-6
# The trapezoidal rule runs slow by a known factor.
frequency = np.tan(np.pi * step / np.diff(crossings).mean()) / (np.pi * step)

response = model.frequency_response(0.99 * model.frequency, 1.01 * model.frequency, drive=first_harmonic)
peak = emrom.verify(response)[0]
print(f"ngspice: {amplitude * 1e6:.4f} µm at {frequency:.0f} Hz")
print(f"Full model: {peak.full * 1e6:.4f} µm at {peak.full_frequency:.0f} Hz")
assert abs(amplitude / peak.full - 1) < 0.01
assert abs(frequency / peak.full_frequency - 1) < 2e-4
