import json
import tomllib
from pathlib import Path

import pytest
from pydantic import Field

from emrom_fenicsx import load_case
from emrom_fenicsx.app.case.analysis_tables import RomTable
from emrom_fenicsx.app.case.fingerprint import fingerprint
from emrom_fenicsx.app.case.schema import Table
from emrom_fenicsx.app.case.solid_table import SolidTable
from emrom_fenicsx.app.case.source import merged
from emrom_fenicsx.app.case.tables import Tables

STORED = Path(__file__).parents[2] / "stored"
WITHOUT_MASTERS = STORED / "format-1-energy" / "case.toml"
# These add every table, and every kind of value, that the stored cases lack.
OTHER_TABLES = [
    "mesh={facet_file='cantilever.msh', parameters.refine=2, plane_stress=true}",
    "solid.cap={c11='3 Pa', c12='2 Pa', c44='1 Pa', density='1 g/cm3', orientation={x=[1, 1, 0], y=[0, 0, 1]}}",
    "air={region=['air', 2], layer='2 um'}",
    "load.shake={kind='acceleration', direction=[1, 0.5], ac='50 g', phase='90 deg'}",
    "rom={masters=[2, 1], order='auto', style='graph'}",
    "pull_in.conductor='beam'",
    "solver={method='direct', petsc_options={ksp_rtol=1e-9, nested={a=[1, true]}}}",
]


@pytest.mark.parametrize("stored", sorted(STORED.glob("format-*")), ids=lambda each: each.name)
def test_a_stored_case_has_the_fingerprint_that_its_run_recorded(stored):
    recorded = json.loads((stored / "summary.json").read_text())["fingerprint"]
    assert load_case(stored / "case.toml").fingerprint() == recorded


def test_every_table_is_hashed_as_version_0_1_0_hashed_it():
    released = "d440d4e0bba4a4cb0129831a40aef91e51096a66d2adffcfa0bae9e64894971b"
    assert load_case(WITHOUT_MASTERS, OTHER_TABLES).fingerprint() == released


@pytest.mark.parametrize(
    ("override", "changes"),
    [("rom.masters='auto'", False), ("rom.masters=1", False), ("rom.masters=[2]", True), ("modes.near='9 MHz'", True)],
)
def test_a_key_changes_the_fingerprint_unless_it_has_its_default(override, changes):
    assert (load_case(WITHOUT_MASTERS, [override]).fingerprint() != load_case(WITHOUT_MASTERS).fingerprint()) == changes


def test_keys_and_tables_of_a_later_version_count_only_where_a_case_uses_them():
    class Heat(Table):
        temperature: float = 300.0

    class LaterSolid(SolidTable):
        expansion: float = 0.0

        def build(self):
            return None

    class LaterRom(RomTable):
        shifts: dict[str, float] = Field(default_factory=dict)

    class LaterTables(Tables):
        solid: dict[str, LaterSolid]
        rom: LaterRom
        heat: Heat | None = None

    written = tomllib.loads(WITHOUT_MASTERS.read_text())

    def later(changes):
        return fingerprint(LaterTables.model_validate(merged(written, changes)), [], [])

    now = fingerprint(Tables.model_validate(written), [], [])
    assert later({}) == later({"solid": {"beam": {"expansion": 0}}, "rom": {"shifts": {}}}) == now
    uses = [
        {"heat": {}},
        {"heat": {"temperature": 400}},
        {"solid": {"beam": {"expansion": 1e-6}}},
        {"rom": {"shifts": {"a": 1}}},
    ]
    assert len({now, *map(later, uses)}) == 1 + len(uses)
