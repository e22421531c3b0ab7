"""The data of a reduced model: a few polynomials, and what they were built for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import pi
from typing import Any, Protocol, TypeVar, runtime_checkable

from ...arrays import Complexes, Reals
from ...dpim import Monomials, Style
from .variation import Variation


@dataclass(frozen=True)
class Signal:
    """An input of a reduced model as the model was built: dc + ac sin(Ωt + phase).

    Attributes
    ----------
    dc
        The constant level, in `unit`.
    ac
        The amplitude at a drive of 1, in `unit`.
    phase
        The phase, in radians.
    unit
        The input's SI unit, such as `"V"`. It is empty if the input has none.
    """

    dc: float = 0.0
    ac: float = 0.0
    phase: float = 0.0
    unit: str = ""


@dataclass(frozen=True)
class Parameter:
    """A quantity x that a reduced model holds as a coordinate, μ = (x − value) / scale.

    This is the model's record of what an `emrom_fenicsx.Parameter` asked of `reduce`.

    Attributes
    ----------
    name
        The name by which `ReducedModel.at` and `ReducedModel.tuning` know it.
    inputs
        The names of the inputs whose DC level is x, and which move together. There are none if x is another
        constant of the forms.
    value
        The value of x that the model was built at, in the SI unit of x.
    scale
        The change of x that makes μ equal to 1, in the same unit.
    order
        The highest degree in μ that the model holds.
    """

    name: str
    inputs: tuple[str, ...]
    value: float
    scale: float
    order: int


@dataclass(frozen=True, eq=False)
class Output:
    """A real quantity on the manifold, such as a probe or a charge, as a polynomial in the model's coordinates.

    Attributes
    ----------
    coefficients
        A complex coefficient for each of the model's monomials, in SI. The first is the static value.
    unit
        The quantity's SI unit, such as `"m"` or `"C"`. It is empty if none is known.
    """

    coefficients: Complexes
    unit: str = ""


class Manifold(Protocol):
    """The full fields that belong to a model. The finite element side holds them, and this side only asks for them."""

    def state(self, monomials: Monomials, values: Complexes, weighted: Complexes | None = None) -> object:
        """Return the full model's state where the given monomials have the given values, and all others are zero.

        On a rational curve, `weighted` takes the place of the values in the series of the fields.
        """


@runtime_checkable
class DoubtingManifold(Protocol):
    """Full fields that can also judge an orbit. A user's own `Manifold` need not."""

    def doubts(self, frequency: float, monomials: Monomials, values: Complexes) -> list[str]:
        """Return what the full model has against an orbit, given the monomials' values at instants of its period."""


@dataclass(frozen=True, eq=False, repr=False)
class ModelData:
    """The fields of `ReducedModel`, which describes them in full and adds the methods that users call.

    That class inherits every member of this one, so a member without an underscore is public for good.
    What only the package needs of a model is a function beside it.
    """

    monomials: Monomials
    """The monomials that all the model's polynomials share."""
    dynamics: Complexes
    """The coefficients of ż in 1/s, with a row for each monomial and a column for each master."""
    order: int
    """The p of O(p, q): the highest total degree of the model proper."""
    forcing_order: int
    """The q of O(p, q): its highest degree in the drive."""
    style: Style
    """The style of the parametrisation."""
    masters: tuple[int, ...]
    """The numbers of the master modes, counted from 1."""
    drive_frequency: float
    """The drive frequency Ω₀/2π that the model was built at, in Hz."""
    probes: Mapping[str, Output]
    """The polynomial of each probe, in SI."""
    inputs: Mapping[str, Signal] = field(default_factory=dict)
    """The signal on each input, as the model was built."""
    charges: Mapping[str, Output] = field(default_factory=dict)
    """The charge in C that goes with each input that is a conductor's voltage, in the order of the conductors."""
    capacitance: Reals | None = None
    """The capacitance matrix in F between the conductors of `charges`, at the bias, with the solid held still."""
    parameters: tuple[Parameter, ...] = ()
    """The quantities that the model holds as its coordinates μ."""
    mode_frequencies: tuple[float, ...] = ()
    """The frequencies in Hz of the modes that `mode_numbers` lists, whether they are masters or not."""
    mode_coordinates: tuple[Output, ...] = ()
    """The motion's mass-normalised coordinate along each of those modes."""
    provenance: Mapping[str, Any] = field(default_factory=dict)
    """What the model was built from, as JSON values."""
    manifold: Manifold | None = None
    """The full fields, or `None` if the model has none."""
    _rougher: ModelData | None = None
    """After `at`, the same model with one order less in the parameters. The difference estimates their error."""
    mode_numbers: tuple[int, ...] = ()
    """The number of each mode of `mode_frequencies`. By default they are 1, 2, …."""
    _variation: Variation | None = None
    """The variational equation, if the model has a drive or parameters, and is not from a file of format 1."""
    rational: bool = True
    """Whether curves may use Padé approximants where the series converge slowly or not at all."""
    _residual_capacitance: Reals | None = None
    """For each master, the matrix in F that the modes which are no masters add to `capacitance` near its resonance.

    Only a piezoelectric has it, since the modes of an electrostatic device add next to nothing.
    """

    def __post_init__(self) -> None:
        if len(self.mode_numbers) != len(self.mode_frequencies):
            object.__setattr__(self, "mode_numbers", tuple(range(1, len(self.mode_frequencies) + 1)))

    @property
    def eigenvalues(self) -> Complexes:
        """The eigenvalue λ of each master, in 1/s."""
        linear_part = self.dynamics[self.monomials.linear[: len(self.masters)]]
        return linear_part.diagonal()

    @property
    def frequency(self) -> float:
        """The first master's natural frequency |λ|/2π, in Hz."""
        return float(abs(self.eigenvalues[0])) / (2 * pi)


# A model that is derived from another with `replace` keeps its class, so a `ReducedModel` gives a `ReducedModel`.
ModelT = TypeVar("ModelT", bound=ModelData)


def rougher_of(model: ModelData) -> ModelData | None:
    """Return the same model with one order less in the parameters that `at` fixed, or None if it fixed none."""
    return model._rougher  # noqa: SLF001


def with_rougher(model: ModelT, rougher: ModelData | None) -> ModelT:
    """Return a copy of the model for which `rougher_of` gives `rougher`."""
    return replace(model, _rougher=rougher)


def residual_capacitance_of(model: ModelData) -> Reals | None:
    """Return, for each master, what the modes that are no masters add to the capacitance, or None if that is little."""
    return model._residual_capacitance  # noqa: SLF001


def with_residual_capacitance(model: ModelT, matrices: Reals | None) -> ModelT:
    """Return a copy of the model for which `residual_capacitance_of` gives `matrices`."""
    return replace(model, _residual_capacitance=matrices)


def variation_of(model: ModelData) -> Variation | None:
    """Return the variational equation along the model's motions, or None if it has none."""
    return model._variation  # noqa: SLF001


def with_variation(model: ModelT, variation: Variation | None) -> ModelT:
    """Return a copy of the model for which `variation_of` gives `variation`."""
    return replace(model, _variation=variation)
