"""The data of a reduced model: a few polynomials, and what they were built for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import pi
from typing import Any, Protocol, TypeVar

import numpy as np

from ...arrays import Complexes, Reals
from ...dpim import Monomials, Style


@dataclass(frozen=True)
class Signal:
    """An input as the model was built: dc + ac sin(Ωt + phase), with the phase in radians."""

    dc: float = 0.0
    ac: float = 0.0
    phase: float = 0.0
    unit: str = ""


@dataclass(frozen=True)
class Parameter:
    """A coordinate μ = (x − value) / scale, where x is the DC level of the named inputs, which move together."""

    name: str
    inputs: tuple[str, ...]
    value: float
    scale: float
    order: int


@dataclass(frozen=True, eq=False)
class Output:
    """A real quantity on the manifold, in SI: a coefficient for each monomial, with its static value first."""

    coefficients: Complexes
    unit: str = ""


class Manifold(Protocol):
    """The full fields that belong to a model. They stay with the finite element side."""

    def state(self, monomials: Monomials, values: Complexes) -> Any:
        """The fields where the given monomials have the given values, and all others are left out."""


@dataclass(frozen=True, eq=False, repr=False)
class ModelData:
    """The fields of `ReducedModel`, which adds the methods that users call.

    That class inherits every member of this one, so a member without an underscore is public for good.
    What only the package needs of a model is a function beside it.
    """

    monomials: Monomials
    dynamics: Complexes
    """A row for each monomial, a column for each master's z."""
    order: int
    forcing_order: int
    style: Style
    masters: tuple[int, ...]
    """Mode numbers, from 1."""
    drive_frequency: float
    """Ω₀/2π, in Hz."""
    probes: Mapping[str, Output]
    inputs: Mapping[str, Signal] = field(default_factory=dict)
    charges: Mapping[str, Output] = field(default_factory=dict)
    """The charge that goes with each input that is a conductor's voltage, in the order of the conductors."""
    capacitance: Reals | None = None
    """Between the conductors of `charges`, at the bias, with the solid held still."""
    parameters: tuple[Parameter, ...] = ()
    mode_frequencies: tuple[float, ...] = ()
    """In Hz, of modes 1, 2, …, masters or not."""
    mode_coordinates: tuple[Output, ...] = ()
    """The motion's mass-normalised coordinate along each of those modes."""
    provenance: Mapping[str, Any] = field(default_factory=dict)
    """What the model was built from, as JSON values."""
    manifold: Manifold | None = None
    _rougher: ModelData | None = None
    """For a model taken `at` some values of its parameters: the same, one order lower in them, to judge its error."""

    @property
    def eigenvalues(self) -> Complexes:
        """λ of each master, in 1/s."""
        unit = np.eye(len(self.masters), self.monomials.coordinates.size, dtype=np.int64)
        return self.dynamics[self.monomials.index(unit)].diagonal()

    @property
    def frequency(self) -> float:
        """The first master's natural frequency |λ|/2π, in Hz."""
        return float(abs(self.eigenvalues[0])) / (2 * pi)


# A model that is derived from another with `replace` keeps its class, so a `ReducedModel` gives a `ReducedModel`.
ModelT = TypeVar("ModelT", bound=ModelData)


def rougher_of(model: ModelData) -> ModelData | None:
    """Return the model that judges this one's series in its parameters, if it was taken at some values of them."""
    return model._rougher  # noqa: SLF001


def with_rougher(model: ModelT, rougher: ModelData | None) -> ModelT:
    """Return the model with another rougher model to judge it by, or with none."""
    return replace(model, _rougher=rougher)
