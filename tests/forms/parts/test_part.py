import emrom_forms
import numpy as np
import pytest
import ufl
from devices import EPS0, Piston
from dolfinx import fem
from emrom_forms import AirDomain, Part, SolidDomain
from pytest import approx

import emrom_fenicsx as emrom

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")]

BED = 3 * Piston.stiffness / Piston.area


def bed(solid):
    ds = solid.measures.ds(solid.device.facets(12), solid.device.solid_cells)
    return Part(BED * ufl.dot(solid.displacement, solid.test) * ds, elastic=True)


def bed_through_its_pressure(solid):
    """The same bed, with an unknown, an input and an output of its own."""
    device = solid.device
    space = fem.functionspace(device.mesh, ("Lagrange", 2))
    pressure, outer = fem.Function(space), fem.Constant(device.mesh, 0.0)
    unknown = emrom.Unknown("pressure", pressure, emrom.dofs_on(space, facets=device.facets(12)))
    ds = solid.measures.ds(device.facets(12), device.solid_cells)
    return Part(
        pressure * solid.test[1] * ds,
        {unknown: (pressure - BED * solid.displacement[1] - outer) * ufl.TestFunction(space) * ds},
        auxiliary=[["pressure"]],
        inputs={"outer": emrom.Input(outer, dc=0.0, unit="Pa")},
        outputs={"force": pressure * ds},
    )


@pytest.mark.parametrize("part", [bed, bed_through_its_pressure])
@pytest.mark.parametrize("name", ["energy", "mgf", "mppf", "ppf"])
def test_own_part_joins_a_formulation(name, part):
    problem = getattr(emrom_forms, name)(Piston.device(dc=2 * Piston.voltage(0.2)), parts=[part])
    bias = emrom.equilibrium(problem.with_solver("blocks"))
    assert bias.probes["centre"] == approx(0.2 * Piston.gap, rel=1e-5, abs=0)
    omega_squared = 4 * Piston.stiffness / Piston.mass * (1 - 2 * 0.2 / 0.8)
    assert emrom.eigenmodes(bias, 1).frequency == approx([np.sqrt(omega_squared) / (2 * np.pi)], rel=1e-5)


def test_own_part_brings_its_inputs_and_outputs():
    problem = emrom_forms.mechanical(Piston.device(), parts=[bed_through_its_pressure]).with_dc({"outer": 1e3})
    probes = emrom.equilibrium(problem).probes
    assert probes == approx({"centre": -1e3 / (BED * 4 / 3), "force": 250 * Piston.area}, rel=1e-5, abs=0)


def test_formulation_on_the_air_domain_takes_a_floating_conductor():
    device, charge = Piston.device(), 2e-15
    device.conductors["plate"] = emrom.Conductor(region=[1, 2], charge=charge)
    solid = SolidDomain(device)
    air = AirDomain(solid)
    f, test = air.deformation_gradient, ufl.TestFunction(air.space)
    field = ufl.inv(f).T * ufl.grad(air.potential)
    pull = air.permittivity / 2 * ufl.dot(field, field) * ufl.dot(ufl.cofac(f) * solid.normal, solid.test)
    others = [
        (air.extension, ufl.inner(ufl.grad(air.displacement), ufl.grad(solid.test)) * air.dx),
        (air.unknown, air.permittivity * ufl.dot(ufl.cofac(f).T * field, ufl.grad(test)) * air.dx),
    ]
    problem = air.problem(
        solid.equation + pull * air.interface, others, field, auxiliary=[["extension"], ["potential"]]
    )
    travel = charge**2 / (2 * EPS0 * Piston.area * Piston.stiffness)
    volts = charge * (Piston.gap - travel) / (EPS0 * Piston.area)
    assert emrom.equilibrium(problem).probes == approx({"centre": travel, "voltage of plate": volts}, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (bed, "must be a list of functions"),
        ([Part()], "must be a list of functions"),
        ([lambda solid: solid.equation], "returned Form, not a Part"),
        ([lambda solid: Part(equations={"pressure": solid.equation})], "must be an Unknown"),
        ([bed_through_its_pressure] * 2, 'Two parts have the input "outer"'),
    ],
)
def test_faulty_parts_are_refused(parts, message):
    with pytest.raises(emrom.InputError, match=message):
        emrom_forms.mechanical(Piston.device(), parts=parts)
