"""A model as the named arrays of its file, and back."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ....arrays import Array, Complexes, Integers
from ....dpim import Coordinates, Monomials, Truncation
from ...core.data import ModelData, ModelT, Output, Parameter, Signal, rougher_of, with_rougher
from .faults import Unusable, require
from .header import FORMAT, MAX_DEGREE, VERSION, check_header

MAX_BYTES = 256 * 2**20
MAX_COORDINATES = 256


def to_arrays(model: ModelData) -> dict[str, Array]:
    header = {
        "format": FORMAT,
        "version": VERSION,
        "order": model.order,
        "forcing_order": model.forcing_order,
        "style": model.style,
        "masters": model.masters,
        "drive_frequency": model.drive_frequency,
        "mode_frequencies": model.mode_frequencies,
        "inputs": [{"name": name, **asdict(signal)} for name, signal in model.inputs.items()],
        "parameters": [asdict(each) for each in model.parameters],
        "probes": [{"name": name, "unit": each.unit} for name, each in model.probes.items()],
        "charges": [{"name": name, "unit": each.unit} for name, each in model.charges.items()],
        "mode_coordinates": [{"unit": each.unit} for each in model.mode_coordinates],
        "provenance": model.provenance,
    }
    outputs = {
        "probes": model.probes.values(),
        "charges": model.charges.values(),
        "mode_coordinates": model.mode_coordinates,
    }
    none = np.empty((0, len(model.monomials)))
    arrays = {
        "header": np.frombuffer(json.dumps(header, default=_plain).encode(), np.uint8),
        "exponents": model.monomials.exponents,
        "dynamics": model.dynamics,
        **{name: np.vstack([none, *(each.coefficients for each in group)]) for name, group in outputs.items()},
    }
    if model.capacitance is not None:
        arrays["capacitance"] = model.capacitance
    if rougher := rougher_of(model):
        arrays["rougher"] = np.vstack(
            [rougher.dynamics.T, *(rougher.probes[name].coefficients for name in model.probes)]
        )
    return arrays


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise Unusable(f"its provenance holds a {type(value).__name__}, which JSON cannot")


def from_arrays(header: dict[str, Any], arrays: dict[str, Array], kind: type[ModelT]) -> ModelT:
    check_header(header)
    monomials, rows = _monomials(header, arrays["exponents"])

    def array(name: str, *shape: int) -> Array:
        require(arrays[name].shape == shape, f'"{name}" has the shape {arrays[name].shape} and not {shape}')
        return arrays[name].copy()

    def outputs(name: str) -> list[Output]:
        table = array(name, len(header[name]), len(monomials))[:, rows]
        return [Output(row, each["unit"]) for row, each in zip(table, header[name], strict=True)]

    def named(name: str) -> dict[str, Output]:
        return dict(zip((each["name"] for each in header[name]), outputs(name), strict=True))

    masters, conductors = len(header["masters"]), len(header["charges"])
    dynamics: Complexes = array("dynamics", len(monomials), masters)[rows]
    eigenvalues = dynamics[monomials.index(np.eye(masters, monomials.coordinates.size)), np.arange(masters)]
    require((eigenvalues.imag > 0).all(), "one of its masters does not oscillate")
    built: dict[str, Any] = {
        "probes": named("probes"),
        "charges": named("charges"),
        "mode_coordinates": tuple(outputs("mode_coordinates")),
        "inputs": {each.pop("name"): Signal(**each) for each in header["inputs"]},
        "parameters": tuple(Parameter(**each) for each in header["parameters"]),
        "capacitance": array("capacitance", conductors, conductors) if "capacitance" in arrays else None,
    }
    model = kind(monomials, dynamics, **(header | built))
    if "rougher" not in arrays:
        return model
    rates, readings = np.vsplit(array("rougher", masters + len(model.probes), len(monomials))[:, rows], [masters])
    probes = {name: Output(row, each.unit) for (name, each), row in zip(model.probes.items(), readings, strict=True)}
    return with_rougher(model, replace(model, dynamics=rates.T, probes=probes))


def _monomials(header: dict[str, Any], exponents: Array) -> tuple[Monomials, Integers]:
    """The set, and the stored row of each of its monomials: a file may list them in any order."""
    coordinates = Coordinates(len(header["masters"]), len(header["parameters"]))
    require(coordinates.size <= MAX_COORDINATES, f"it has more than {MAX_COORDINATES} coordinates")
    require(exponents.shape[1:] == (coordinates.size,), "its exponents do not fit its masters and parameters")
    require(0 < 16 * len(exponents) * coordinates.size <= MAX_BYTES, "it has no monomials, or far too many")
    require(exponents.min() >= 0 and exponents.sum(axis=1).max() <= MAX_DEGREE, "its exponents are out of range")
    monomials = Monomials(coordinates, exponents)
    require(len(monomials) == len(exponents), "it lists a monomial twice")
    require((monomials.conjugate >= 0).all(), "a monomial of it lacks its conjugate")
    for step in np.eye(coordinates.masters, coordinates.size, dtype=np.int8):
        lowered = exponents[exponents @ step > 0] - step
        require((monomials.index(lowered) >= 0).all(), "a monomial of it lacks its lower powers")
    own = Truncation(header["order"], header["forcing_order"])
    present = (
        (monomials.degree <= own.order)
        & (monomials.exponents[:, coordinates.drive].sum(axis=1) <= own.forcing_order)
        & ~monomials.exponents[:, coordinates.detuning :].any(axis=1)
    )
    require(present.sum() == own.count(coordinates.masters), "it lacks terms that its orders call for")
    return monomials, np.argsort(monomials.index(exponents))
