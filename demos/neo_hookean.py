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

# # A form of one's own: a neo-Hookean pad
#
# A gold block stands on a rubber pad, on a table that shakes. There is no `Device` here and no electric field: this is
# a plain DOLFINx script up to the last few lines. The law has a logarithm and a determinant, and goes into the
# reduction as it is.
#
# ## Strong form
#
# With $F = I + \nabla u$, $J = \det F$ and the table's acceleration $a(t)$, in plane strain,
#
# $$\rho \ddot u + \alpha \rho \dot u = \nabla \cdot P - \rho \, a \, e_y, \qquad P = \frac{\partial W}{\partial F},
# \qquad W = \frac\mu2 (F : F - 2) - \mu \ln J + \frac\lambda2 (\ln J)^2.$$
#
# ## Weak form
#
# $$\int \rho (\ddot u + \alpha \dot u + a \, e_y) \cdot v + \int P : \nabla v = 0.$$
#
# ## Code
#
# Half of the width is meshed. The base is bonded, and the plane of symmetry slides.

# +
from dataclasses import replace
from pathlib import Path

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, mesh

import emrom_fenicsx as emrom
from emrom_fenicsx import view

out = Path("out/neo_hookean")
out.mkdir(parents=True, exist_ok=True)

width, pad, block = 20e-6, 20e-6, 60e-6
rubber = {"mu": 0.4e6, "lambda": 1.6e6, "rho": 1000.0}
gold = {"mu": 27e9, "lambda": 150e9, "rho": 19300.0}

body = mesh.create_rectangle(MPI.COMM_WORLD, [[0, 0], [width, pad + block]], [4, 16], mesh.CellType.quadrilateral)
space = fem.functionspace(body, ("Lagrange", 2, (2,)))
u, v = fem.Function(space), ufl.TestFunction(space)
dx = ufl.dx(body, degree=4)
in_pad = ufl.SpatialCoordinate(body)[1] < pad
mu, lmbda, rho = (ufl.conditional(in_pad, rubber[name], gold[name]) for name in ("mu", "lambda", "rho"))
shaking = fem.Constant(body, 0.0)

F = ufl.variable(ufl.Identity(2) + ufl.grad(u))
W = mu / 2 * (ufl.inner(F, F) - 2) - mu * ufl.ln(ufl.det(F)) + lmbda / 2 * ufl.ln(ufl.det(F)) ** 2
residual = ufl.inner(ufl.diff(W, F), ufl.grad(v)) * dx + rho * shaking * v[1] * dx
mass = rho * ufl.inner(ufl.TrialFunction(space), v) * dx


def held(component, axis, place):
    """One component of u is zero where the coordinate `axis` is `place`."""
    facets = mesh.locate_entities_boundary(body, 1, lambda x: abs(x[axis] - place) < 1e-9)
    part = space.sub(component)
    return fem.dirichletbc(0.0, fem.locate_dofs_topological(part, 1, facets), part)


bcs = [held(0, 1, 0), held(1, 1, 0), held(0, 0, 0)]
# -

# The rest is the plugin. `taylor_test` compares the series that it extracts with the residual that DOLFINx assembles.

# +
inputs = {"table": emrom.Input(shaking, ac=2000.0, unit="m/s²")}
outputs = {"top": emrom.PointValue(u, [0, pad + block], [0, 1])}
fields = {"displacement": emrom.Field(u, np.arange(len(space.dofmap.list)), "m")}
problem = emrom.Problem(residual, u, mass, bcs, inputs, outputs, emrom.Damping(quality=100), fields=fields)
bias = emrom.equilibrium(problem)
model = emrom.reduce(bias, order=7, forcing_order=1)
response = model.frequency_response(0.96 * model.frequency, 1.03 * model.frequency)

print(test := emrom.taylor_test(bias))
assert test.passed

points = emrom.verify(response)
assert max(each.error for each in points) < 5e-3
ax = response.plot()
ax.plot([p.full_frequency for p in points], [p.full for p in points], "k+", markersize=10, label="full model")
ax.legend(frameon=False)
ax.figure.savefig(out / "response.png")
# -

# The pad bulges as the block comes down.

lowest = min((response.peak.fields(phase) for phase in np.arange(8) * np.pi / 4), key=lambda state: state.probes["top"])
bulge = view.field(lowest, "displacement")
bulge.save(out / "bulge.png")
bulge

# ## A check in closed form
#
# Between sliding walls the pad has a uniform strain $e$, and $P = k_1 e + k_2 e^2 + k_3 e^3 + \dots$ with
# $k_1 = 2 \mu + \lambda$, $k_2 = -\mu - 3 \lambda / 2$ and $k_3 = \mu + 11 \lambda / 6$. Under a heavy block its
# frequency is $f_0 (1 + \kappa A^2)$, where $\kappa h^2 = 3 k_3 / 8 k_1 - 5 k_2^2 / 12 k_1^2$ for a height $h$.

confined = replace(problem, bcs=[*bcs, held(0, 0, width)])
kappa = emrom.reduce(emrom.equilibrium(confined), order=3).af_coefficient()["top"]
k1, k2, k3 = np.array([[2, 1], [-1, -3 / 2], [1, 11 / 6]]) @ [rubber["mu"], rubber["lambda"]]
expected = (3 * k3 / (8 * k1) - 5 * k2**2 / (12 * k1**2)) / pad**2
print(f"κ = {kappa:.5g} against {expected:.5g} 1/m²")
assert abs(kappa / expected - 1) < 0.02
