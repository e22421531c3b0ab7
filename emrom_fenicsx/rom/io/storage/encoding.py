"""A model as the named arrays of its file."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict

import numpy as np

from ....arrays import Array
from ...core.data import ModelData, Output, residual_capacitance_of, rougher_of, variation_of
from .faults import UnusableModel
from .layout import ARRAY_TYPES, FORMAT, VERSION


def to_arrays(model: ModelData) -> dict[str, Array]:
    """Return the arrays of a model's file by name, in their stored types, with the header among them."""

    def rows_of(outputs: Iterable[Output]) -> Array:
        no_rows = np.empty((0, len(model.monomials)))
        return np.vstack([no_rows, *(output.coefficients for output in outputs)])

    header = json.dumps(_header_of(model), default=_as_json)
    arrays: dict[str, Array] = {
        "header": np.frombuffer(header.encode(), np.uint8),
        "exponents": model.monomials.exponents,
        "dynamics": model.dynamics,
        "probes": rows_of(model.probes.values()),
        "charges": rows_of(model.charges.values()),
        "mode_coordinates": rows_of(model.mode_coordinates),
    }
    if model.capacitance is not None:
        arrays["capacitance"] = model.capacitance
    residual = residual_capacitance_of(model)
    if residual is not None:
        arrays["residual_capacitance"] = residual
    rougher = rougher_of(model)
    if rougher is not None:
        rough_probes = [rougher.probes[name].coefficients for name in model.probes]
        arrays["rougher"] = np.vstack([rougher.dynamics.T, *rough_probes])
    variation = variation_of(model)
    if variation is not None:
        arrays["variation_exponents"] = variation.exponents
        arrays["variation"] = variation.coefficients
    return {name: np.asarray(array, ARRAY_TYPES[name]) for name, array in arrays.items()}


def _header_of(model: ModelData) -> dict[str, object]:
    """Return the header's keys in the order in which they are written."""
    variation = variation_of(model)
    return {
        "format": FORMAT,
        "version": VERSION,
        "order": model.order,
        "forcing_order": model.forcing_order,
        "style": model.style,
        "masters": model.masters,
        "drive_frequency": model.drive_frequency,
        "mode_numbers": model.mode_numbers,
        "mode_frequencies": model.mode_frequencies,
        "watched_modes": variation.modes if variation else (),
        "rational": model.rational,
        "inputs": [{"name": name, **asdict(signal)} for name, signal in model.inputs.items()],
        "parameters": [asdict(parameter) for parameter in model.parameters],
        "probes": [{"name": name, "unit": probe.unit} for name, probe in model.probes.items()],
        "charges": [{"name": name, "unit": charge.unit} for name, charge in model.charges.items()],
        "mode_coordinates": [{"unit": coordinate.unit} for coordinate in model.mode_coordinates],
        "provenance": model.provenance,
    }


def _as_json(value: object) -> object:
    """Return a mapping or a NumPy value in types that `json` can write, and refuse anything else."""
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise UnusableModel(f"its provenance holds a {type(value).__name__}, which JSON cannot")
