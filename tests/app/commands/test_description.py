import pytest
from sketches import write_case

from emrom_fenicsx import load_case
from emrom_fenicsx.app.commands.description import describe

pytestmark = pytest.mark.filterwarnings("error::emrom_fenicsx.errors.ResultWarning")


def test_check_gives_each_group_its_part(tmp_path):
    facts = describe(load_case(write_case(tmp_path, modes={"count": 1})))
    assert facts["regions"] == {"air": "16 cells: air", "beam": '16 cells: solid, conductor "beam"'}
    assert (facts["boundaries"]["anchors"], facts["boundaries"]["bottom"]) == ("2 facets: clamped", "not used")
    assert (facts["mesh"]["size of the solid"], facts["analyses"]) == ("40 × 1 µm", ["equilibrium", "modes"])
