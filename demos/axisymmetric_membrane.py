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

# # A form of one's own: an axisymmetric membrane
#
# A circular plate of radius $R$ and thickness $h$, clamped at its rim, faces an electrode across a gap $g$: the cell of
# a capacitive ultrasonic transducer. No built-in formulation is axisymmetric, so this demo writes one, on a mesh of
# the plate's section in $(r, z)$.
#
# ## Strong form
#
# With $u = (u_r, u_z)$, the gradient gains a hoop term:
#
# $$H = \begin{pmatrix} \partial_r u_r & 0 & \partial_z u_r \\ 0 & u_r / r & 0 \\
# \partial_r u_z & 0 & \partial_z u_z \end{pmatrix}, \qquad E = \tfrac12 (H + H^T + H^T H), \qquad
# S = \lambda \operatorname{tr}(E) I + 2 \mu E.$$
#
# Then $\rho \ddot u + \alpha \rho \dot u = \nabla \cdot ((I + H) S)$, with the pressure
# $p = \varepsilon_0 V^2 / 2 (g - u_z)^2$ on the upper face $\Gamma$. Linear kinematics drop $H^T H$, and the $H$ before
# $S$.
#
# ## Weak form
#
# With $W = S : E / 2$,
#
# $$\int \bigl(\rho (\ddot u + \alpha \dot u) \cdot v + \delta W\bigr) \, 2 \pi r \, dr \, dz
# = \int_\Gamma p \, v_z \, 2 \pi r \, dr.$$
#
# ## Code

# +
from pathlib import Path

from mpi4py import MPI

import matplotlib.pyplot as plt
import numpy as np
import ufl
from dolfinx import fem, mesh
from scipy.constants import epsilon_0

import emrom_fenicsx as emrom

out = Path("out/axisymmetric_membrane")
out.mkdir(parents=True, exist_ok=True)

radius, thickness, gap = 100e-6, 0.5e-6, 0.5e-6
young, poisson, density = 160e9, 0.22, 2330
mu, lmbda = young / (2 * (1 + poisson)), young * poisson / ((1 + poisson) * (1 - 2 * poisson))

section = mesh.create_rectangle(MPI.COMM_WORLD, [[0, 0], [radius, thickness]], [40, 1], mesh.CellType.quadrilateral)
space = fem.functionspace(section, ("Lagrange", 3, (2,)))
u, v = fem.Function(space), ufl.TestFunction(space)
r = ufl.SpatialCoordinate(section)[0]
voltage = fem.Constant(section, 0.0)


def facets_at(axis, place):
    return mesh.locate_entities_boundary(section, 1, lambda x: abs(x[axis] - place) < 1e-10)


dx = ufl.dx(section, degree=6)
ds = ufl.Measure("ds", section, subdomain_data=mesh.meshtags(section, 1, facets_at(1, thickness), 1))(1, degree=6)
bcs = [
    fem.dirichletbc(np.zeros(2), fem.locate_dofs_topological(space, 1, facets_at(0, radius)), space),
    fem.dirichletbc(0.0, fem.locate_dofs_topological(space.sub(0), 1, facets_at(0, 0)), space.sub(0)),
]


def membrane(stretches):
    H = ufl.as_matrix([[u[0].dx(0), 0, u[0].dx(1)], [0, u[0] / r, 0], [u[1].dx(0), 0, u[1].dx(1)]])
    E = ufl.sym(H) + H.T * H / 2 if stretches else ufl.sym(H)
    W = lmbda / 2 * ufl.tr(E) ** 2 + mu * ufl.inner(E, E)
    field, around = voltage / (gap - u[1]), 2 * np.pi * r
    return emrom.Problem(
        residual=ufl.derivative(W * around * dx, u, v) - epsilon_0 / 2 * field**2 * v[1] * around * ds,
        unknowns=u,
        mass=density * ufl.inner(ufl.TrialFunction(space), v) * around * dx,
        bcs=bcs,
        inputs={"plate": emrom.Input(voltage, dc=1.0, ac=0.015, unit="V", charge=epsilon_0 * field * around * ds)},
        outputs={"centre": emrom.PointValue(u, [0, thickness / 2], [0, 1])},
        damping=emrom.Damping(quality=200),
        clearances={"gap": emrom.Clearance((1 - u[1] / gap) * ds, "the plate touches the electrode")},
    )


# -

# ## Pull-in
#
# Kirchhoff's plate, of rigidity $D = E h^3 / 12 (1 - \nu^2)$, pulls in at $\varepsilon_0 V^2 R^4 / 2 D g^3 = 13.8877$.
# A plate that stretches holds out longer.

# +
problems = {"linear kinematics": membrane(stretches=False), "with stretching": membrane(stretches=True)}
paths = {name: emrom.pull_in(problem) for name, problem in problems.items()}
rigidity = young * thickness**3 / (12 * (1 - poisson**2))
loads = {name: epsilon_0 * path.voltages**2 * radius**4 / (2 * rigidity * gap**3) for name, path in paths.items()}
print({name: round(float(load[-1]), 4) for name, load in loads.items()})
assert abs(loads["linear kinematics"][-1] / 13.8877 - 1) < 0.01

figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
for name, path in paths.items():
    ax.plot(loads[name], path.outputs["centre"] / gap, ".-", label=name)
ax.axvline(13.8877, color="0.4", linestyle=":", label="Kirchhoff's pull-in")
ax.set(xlabel=r"$\varepsilon_0 V^2 R^4 / 2 D g^3$", ylabel="Deflection of the centre / gap")
ax.legend(frameon=False)
figure.savefig(out / "pull_in.png")
# -

# ## Resonance
#
# The same problem reduces like any other. Since its input has a charge, it has an equivalent circuit too.

model = emrom.reduce(emrom.equilibrium(problems["with stretching"]), order=7, forcing_order=1)
response = model.frequency_response(0.98 * model.frequency, 1.03 * model.frequency)
response.plot().figure.savefig(out / "response.png")
print(model.equivalent_circuit("plate"))
