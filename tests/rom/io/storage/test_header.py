"""The types and ranges of a model file's header, as docs/model-file.md gives them."""

import json
import re

import pytest

from emrom_fenicsx.rom.io.storage.faults import UnusableModel
from emrom_fenicsx.rom.io.storage.header import check_consistency, parse_header

INPUT = {"name": "plate", "dc": 2.6, "ac": 0.1, "phase": 0.0, "unit": "V"}
PARAMETER = {"name": "bias", "inputs": ["plate"], "value": 2.6, "scale": 1.0, "order": 2}
PROBE = {"name": "mid", "unit": "m"}
VALID = {
    "format": "emrom-model",
    "version": 1,
    "order": 3,
    "forcing_order": 1,
    "style": "graph",
    "masters": [1],
    "drive_frequency": 7e4,
    "mode_frequencies": [7e4],
    "inputs": [INPUT],
    "parameters": [PARAMETER],
    "probes": [PROBE],
    "charges": [{"name": "plate", "unit": "C"}],
    "mode_coordinates": [{"unit": ""}],
    "provenance": {},
}


def read(content):
    """Return the header with the given JSON content, after all its checks."""
    header = parse_header(json.dumps(content).encode(), "model.rom.npz")
    check_consistency(header)
    return header


def test_an_integer_serves_as_a_float():
    frequency = read(VALID | {"drive_frequency": 70000}).drive_frequency
    assert frequency == 7e4
    assert type(frequency) is float


def test_unknown_keys_are_ignored_at_every_level():
    extended = VALID | {"later": None, "\ud800": 1, "inputs": [INPUT | {"later": [1]}]}
    assert read(extended) == read(VALID)


def test_the_provenance_comes_back_as_it_was_written():
    provenance = {"\ud800": [None, "\ud800"], "ranges": {"\ud800": [1, 2.5]}, "tolerance": 1}
    assert json.dumps(read(VALID | {"provenance": provenance}).provenance) == json.dumps(provenance)


@pytest.mark.parametrize("key", [key for key in VALID if key != "format"])
def test_a_missing_key_is_named(key):
    with pytest.raises(UnusableModel, match=f'"{key}" in its header is missing'):
        read({name: value for name, value in VALID.items() if name != key})


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"version": True}, "version"),
        ({"order": 3.0}, "order"),
        ({"order": "3"}, "order"),
        ({"masters": "1"}, "masters"),
        ({"masters": [True]}, "masters"),
        ({"drive_frequency": True}, "drive_frequency"),
        ({"drive_frequency": 10**400}, "drive_frequency"),
        ({"mode_frequencies": {}}, "mode_frequencies"),
        ({"inputs": [INPUT | {"dc": "2.6"}]}, "inputs.dc"),
        ({"parameters": [PARAMETER | {"inputs": "plate"}]}, "parameters.inputs"),
        ({"probes": [{"name": "mid"}]}, "probes.unit"),
        ({"provenance": []}, "provenance"),
        ({"provenance": {"tolerance": None}}, "provenance.tolerance"),
        ({"provenance": {"mode_size": {"mid": [1.0]}}}, "provenance.mode_size.mid"),
    ],
)
def test_a_value_of_the_wrong_type_is_refused_with_its_place(changes, place):
    with pytest.raises(UnusableModel, match=re.escape(f'"{place}" in its header is missing or of the wrong type')):
        read(VALID | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 0}, "no format 0"),
        ({"later": float("inf")}, "not finite"),
        ({"probes": [PROBE | {"unit": "\ud800"}]}, '"probes.unit" is not valid Unicode'),
        ({"style": "modal"}, "style is none of"),
        ({"masters": []}, "not mode numbers"),
        ({"masters": [1, 1]}, "not mode numbers"),
        ({"parameters": [PARAMETER | {"order": -1}]}, "orders are out of range"),
        ({"drive_frequency": 0}, "drive frequency is not positive"),
        ({"mode_frequencies": [-1.0]}, "negative mode frequency"),
        ({"mode_frequencies": []}, "has no frequency"),
        ({"probes": [PROBE, PROBE]}, "two of its probes share a name"),
        ({"parameters": [PARAMETER | {"inputs": ["top"]}]}, "parameter of it belongs to no input"),
        ({"parameters": [PARAMETER | {"scale": 0}]}, "has no scale"),
    ],
)
def test_a_value_out_of_range_is_refused_with_its_cause(changes, message):
    with pytest.raises(UnusableModel, match=message):
        read(VALID | changes)


def test_an_undriven_model_needs_no_drive_frequency():
    assert read(VALID | {"forcing_order": 0, "drive_frequency": 0}).drive_frequency == 0
