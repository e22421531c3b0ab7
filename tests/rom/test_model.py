"""What importing the model costs, and which objects its methods return."""

import subprocess
import sys

from plate import Plate

from emrom_fenicsx.rom import ReducedModel, load


def test_importing_the_model_needs_only_numpy():
    script = "import sys, emrom_fenicsx.rom; print(*sys.modules)"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    imported = set(result.stdout.split())
    assert imported & {"jinja2", "matplotlib", "pydantic", "scipy"} == set()


def test_a_model_derived_from_another_has_its_methods(tmp_path):
    plate = Plate()
    model = plate.reduce(order=5, parameters=[plate.parameter("plate", 2)])
    model.save(tmp_path / "model.rom.npz")
    for derived in (model.truncated(3), model.at(), load(tmp_path / "model.rom.npz")):
        assert type(derived) is ReducedModel


def test_a_response_gives_the_same_objects_by_every_route():
    model = Plate().reduce(order=7, forcing_order=2)
    response = model.frequency_response(0.97 * model.frequency, 1.03 * model.frequency)
    assert response.model is model
    assert any(orbit is response.peak for branch in response.branches for orbit in branch.orbits)
