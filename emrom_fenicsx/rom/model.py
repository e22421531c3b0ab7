"""The reduced model: a few polynomials, and what can be asked of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from ..arrays import Complexes, Reals
from ..dpim import Monomials, Style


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
class ReducedModel:
    """ż = f(z, z̄, ζ, ζ̄, μ) in 1/s, and outputs in the same monomials; see `dpim.Coordinates`.

    The model proper is the terms of O(`order`, `forcing_order`) without δ. Any other terms that `monomials`
    holds serve only to estimate its error.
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
