"""A model from the header and the arrays of its file, which are checked against each other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ....arrays import Array, Complexes
from ....dpim import Coordinates, Monomials, Style, Truncation
from ...core.data import ModelT, Output, Parameter, Signal, with_residual_capacitance, with_rougher, with_variation
from ...core.variation import Variation
from .faults import require
from .header import Header, OutputRecord, check_consistency
from .layout import MAX_BYTES, MAX_COORDINATES, MAX_DEGREE

_BYTES_PER_COEFFICIENT = np.dtype(np.complex128).itemsize


def from_arrays(header: Header, arrays: Mapping[str, Array], kind: type[ModelT]) -> ModelT:
    """Return the model that a file holds, as an instance of `kind`."""
    check_consistency(header)
    monomials = _checked_monomials(header, arrays["exponents"])
    # A file may list its monomials in any order. This is where it has each of those of `monomials`.
    stored_at = np.argsort(monomials.index(arrays["exponents"]))
    masters = len(header.masters)

    def polynomials(name: str, count: int) -> Complexes:
        """Return an array that has a row for each of `count` polynomials, with its columns sorted."""
        return _with_shape(arrays, name, (count, len(monomials)))[:, stored_at]

    dynamics = _with_shape(arrays, "dynamics", (len(monomials), masters))[stored_at]
    linear_rows = monomials.linear[:masters]
    eigenvalues = dynamics[linear_rows].diagonal()
    require((eigenvalues.imag > 0).all(), "one of its masters does not oscillate")

    probes = polynomials("probes", len(header.probes))
    charges = polynomials("charges", len(header.charges))
    modes = polynomials("mode_coordinates", len(header.mode_coordinates))
    capacitance = None
    if "capacitance" in arrays:
        capacitance = _with_shape(arrays, "capacitance", (len(charges), len(charges)))

    model = kind(
        monomials=monomials,
        dynamics=dynamics,
        order=header.order,
        forcing_order=header.forcing_order,
        rational=header.rational,
        style=cast(Style, header.style),
        masters=header.masters,
        drive_frequency=header.drive_frequency,
        probes=_named_outputs(header.probes, probes),
        inputs={each.name: Signal(each.dc, each.ac, each.phase, each.unit) for each in header.inputs},
        charges=_named_outputs(header.charges, charges),
        capacitance=capacitance,
        parameters=tuple(Parameter(**each.model_dump()) for each in header.parameters),
        mode_numbers=header.mode_numbers,
        mode_frequencies=header.mode_frequencies,
        mode_coordinates=tuple(
            Output(row, each.unit) for row, each in zip(modes, header.mode_coordinates, strict=True)
        ),
        provenance=header.provenance,
    )
    model = with_variation(model, _variation(header, arrays, monomials))
    if "residual_capacitance" in arrays:
        residual = _with_shape(arrays, "residual_capacitance", (masters, len(charges), len(charges)))
        model = with_residual_capacitance(model, residual)
    if "rougher" not in arrays:
        return model

    rough_dynamics, rough_probes = np.vsplit(polynomials("rougher", masters + len(probes)), [masters])
    rougher = replace(model, dynamics=rough_dynamics.T, probes=_named_outputs(header.probes, rough_probes))
    return with_rougher(model, rougher)


def _variation(header: Header, arrays: Mapping[str, Array], monomials: Monomials) -> Variation | None:
    """Return the variational equation, if the file has one."""
    count = len(header.watched_modes)
    has_arrays = [name in arrays for name in ("variation", "variation_exponents")]
    require(has_arrays == [count > 0] * 2, "its variational equation does not fit its watched modes")
    if not count:
        return None
    exponents = arrays["variation_exponents"].astype(np.int64)
    fits = exponents.shape[1:] == (monomials.coordinates.size,) and len(exponents) > 0
    require(fits and (monomials.index(exponents) >= 0).all(), "its variational equation has monomials that it lacks")
    require(not exponents[0].any(), "its variational equation does not start with the constant term")
    coefficients = _with_shape(arrays, "variation", (len(exponents), count, 2 * count))
    return Variation(header.watched_modes, exponents, coefficients)


def _with_shape(arrays: Mapping[str, Array], name: str, shape: tuple[int, ...]) -> Array:
    """Return a writable copy of an array that must have the given shape."""
    array = arrays[name]
    require(array.shape == shape, f'"{name}" has the shape {array.shape} and not {shape}')
    return array.copy()


def _named_outputs(records: Sequence[OutputRecord], rows: Complexes) -> dict[str, Output]:
    """Return outputs by name, from the header's record and the array's row of each."""
    return {record.name: Output(row, record.unit) for record, row in zip(records, rows, strict=True)}


def _checked_monomials(header: Header, exponents: Array) -> Monomials:
    """Return the set of monomials with the stored exponents, if it is one that a model can have."""
    coordinates = Coordinates(len(header.masters), len(header.parameters))
    require(coordinates.size <= MAX_COORDINATES, f"it has more than {MAX_COORDINATES} coordinates")
    require(exponents.shape[1:] == (coordinates.size,), "its exponents do not fit its masters and parameters")
    # The limit leaves room for a complex number for each monomial and coordinate.
    working_bytes = _BYTES_PER_COEFFICIENT * exponents.size
    require(0 < working_bytes <= MAX_BYTES, "it has no monomials, or far too many")
    require(exponents.min() >= 0 and exponents.sum(axis=1).max() <= MAX_DEGREE, "its exponents are out of range")

    monomials = Monomials(coordinates, exponents)
    require(len(monomials) == len(exponents), "it lists a monomial twice")
    require((monomials.conjugate >= 0).all(), "a monomial of it lacks its conjugate")
    for unit in np.eye(coordinates.masters, coordinates.size, dtype=np.int8):
        divided_by_z = exponents[exponents @ unit > 0] - unit
        require((monomials.index(divided_by_z) >= 0).all(), "a monomial of it lacks its lower powers")
    require(_is_complete(monomials, header), "it lacks terms that its orders call for")
    return monomials


def _is_complete(monomials: Monomials, header: Header) -> bool:
    """Return whether the set holds every monomial of the state and the drive up to the header's O(p, q)."""
    coordinates = monomials.coordinates
    drive_degree = monomials.exponents[:, coordinates.drive].sum(axis=1)
    has_detuning_or_parameter = monomials.exponents[:, coordinates.detuning :].any(axis=1)
    counted = (monomials.degree <= header.order) & (drive_degree <= header.forcing_order) & ~has_detuning_or_parameter
    expected = Truncation(header.order, header.forcing_order).count(coordinates.masters)
    return bool(counted.sum() == expected)
