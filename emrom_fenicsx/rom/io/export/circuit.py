"""A graph-style model as real, scaled and bounded equations between terminals.

With v the terminals' voltages against the reference terminal, and x the state:

    u = v − bias, held within its range        s = x / max(1, |x|)
    dx/dt = ω (rate(s, u) − (x − s))           q = charge(s, u) + C v

Within the range s = x, and these are the model's own equations. Outside it no polynomial is extrapolated,
the state is drawn back within a period, and the terminals still see the capacitances C.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ....arrays import Complexes, Integers, Reals
from ....errors import InputError
from ...core.data import ModelData
from ...core.substitution import change_state, real_state, restricted
from ...core.truncation import terms_of
from .names import pin
from .ranges import ranges

NEGLIGIBLE = 1e-9  # Of a nonlinear term beside its polynomial's largest, anywhere in the range.
ROUND_OFF = 1e-14
VOLTS_PER_METRE = 1e6


@dataclass(frozen=True, eq=False)
class Polynomial:
    """In the variables s and then u."""

    exponents: Integers
    coefficients: Reals

    def nested(self, variables: Sequence[str]) -> str:
        """Horner's form. It needs no power function, which in SPICE drops the sign of its base."""

        def write(exponents: Integers, coefficients: Reals) -> str:
            parts = [number(c) for c in coefficients[~exponents.any(axis=1)]]
            for column, variable in enumerate(variables):
                rows = (exponents[:, column] > 0) & ~exponents[:, :column].any(axis=1)
                if rows.any():
                    lowered = exponents[rows] - (np.arange(len(variables)) == column)
                    parts.append(f"{variable}*({write(lowered, coefficients[rows])})")
            return " + ".join(parts) or number(0)

        return write(self.exponents, self.coefficients)

    def terms(self) -> list[list[float]]:
        """Each as its coefficient and then its exponents."""
        return [[float(c), *row.tolist()] for c, row in zip(self.coefficients, self.exponents, strict=True)]


@dataclass(frozen=True)
class Pin:
    name: str
    node: str
    number: int
    """Among the terminals or among the probes, from 0."""


@dataclass(frozen=True)
class Port(Pin):
    """A terminal other than the reference. Voltages are against that one, and `capacitances` is its row of C."""

    bias: float
    lowest: float
    highest: float
    charge: Polynomial
    capacitances: list[float]


@dataclass(frozen=True)
class Probe(Pin):
    unit: str
    gain: float
    """Volts on the pin for each of its units."""
    voltage: Polynomial
    reach: float
    """How far it moves from the bias, to first order, before the state leaves its range."""


@dataclass(frozen=True)
class Circuit:
    """What the templates are filled with."""

    model: ModelData
    source: dict[str, object]
    terminals: list[Pin]
    reference: Pin
    ports: list[Port]
    probes: list[Probe]
    omega: float
    fastest: float
    """The highest master's frequency, in Hz."""
    rates: list[Polynomial]

    def variables(self, pattern: str) -> list[str]:
        """The polynomials' variables, each put into a format string."""
        counts = {"s": len(self.rates), "u": len(self.ports)}
        return [pattern.format(f"{letter}{k + 1}") for letter, count in counts.items() for k in range(count)]


def number(value: float) -> str:
    """A literal that all three formats read as a real number."""
    return repr(float(f"{value:.12g}"))


def as_circuit(model: ModelData) -> Circuit:
    reference = _reference(model)
    exponents, coordinates = model.monomials.exponents, model.monomials.coordinates
    undriven = restricted(model, ~exponents[:, coordinates.drive].any(axis=1))
    own = restricted(undriven, terms_of(undriven))
    changes, limits = ranges(undriven, reference)
    scales = np.array([each.scale for each in model.parameters])

    # With z turned so, x is the displacement and y the velocity, and most terms in y are negligible.
    states, monomials = 2 * coordinates.masters, own.monomials
    linear = monomials.index(np.eye(coordinates.size))
    radii = limits * np.exp(-1j * np.angle(_modal_coefficients(own, linear)))
    change = change_state(monomials, real_state(radii))
    powers = np.delete(monomials.exponents, np.s_[states : coordinates.parameter.start], axis=1)
    in_volts = (scales ** -powers[:, states:].astype(float)).prod(axis=1)
    extent = (np.abs(changes).max(axis=1) ** powers[:, states:]).prod(axis=1)
    threshold = np.where(powers[:, :states].sum(axis=1) > 1, NEGLIGIBLE, ROUND_OFF)

    def real(coefficients: Complexes) -> Reals:
        return (change.T @ coefficients).real * in_volts

    def polynomial(coefficients: Reals) -> Polynomial:
        sizes = np.abs(coefficients) * extent
        kept = sizes > threshold * sizes[1:].max()
        return Polynomial(powers[kept], coefficients[kept])

    terminals = {name: Pin(name, pin(f"t{k + 1}", name), k) for k, name in enumerate(model.charges)}
    names = [each.inputs[0] for each in model.parameters]
    biases = np.array([model.inputs[name].dc - model.inputs[reference].dc for name in names])
    ports = []
    for name, bias, (low, high) in zip(names, biases, changes, strict=True):
        charge = real(own.charges[name].coefficients)
        row = charge[linear[coordinates.parameter]]
        charge[linear[coordinates.parameter]] = 0
        charge[0] -= row @ biases
        terminal, voltages = terminals[name], (bias, bias + low, bias + high)
        ports.append(Port(name, terminal.node, terminal.number, *voltages, polynomial(charge), row.tolist()))

    probes = []
    for k, (name, probe) in enumerate(own.probes.items()):
        gain, reading = VOLTS_PER_METRE if probe.unit == "m" else 1.0, real(probe.coefficients)
        reach = float(np.linalg.norm(reading[linear[:states]]))
        probes.append(Probe(name, pin(f"p{k + 1}", name), k, probe.unit, gain, polynomial(gain * reading), reach))

    omega = float(abs(model.eigenvalues[0]))
    rates = (own.dynamics / (radii * omega)).T
    return Circuit(
        model=model,
        source=_source(model.provenance),
        terminals=list(terminals.values()),
        reference=terminals[reference],
        ports=ports,
        probes=probes,
        omega=omega,
        fastest=float(np.abs(model.eigenvalues).max()) / (2 * np.pi),
        rates=[polynomial(real(each)) for each in (*rates, *(-1j * rates))],
    )


def _reference(model: ModelData) -> str:
    """The one conductor whose voltage is not a coordinate."""
    free = [each.inputs for each in model.parameters if each.order]
    fixed = [name for name in model.charges if (name,) not in free]
    faults = {
        "it has no conductors": len(model.charges) < 2,
        "the terminal voltages are not its coordinates": len(fixed) != 1
        or len(model.parameters) != len(model.charges) - 1,
        f"its style is {model.style} and not graph": model.style != "graph",
    }
    for fault, found in faults.items():
        if found:
            raise InputError(
                f"This model cannot take free waveforms: {fault}. Run a case that has a [tuning] table, "
                "and export the circuit.rom.npz that the run writes."
            )
    if model.order < 3:
        raise InputError("A model below order 3 cannot tell its own range of validity. Raise rom.order.")
    return fixed[0]


def _modal_coefficients(model: ModelData, linear: Integers) -> list[complex]:
    """For each master, the largest coefficient of its z in a mode's coordinate."""
    rows = linear[: len(model.masters)]
    return [max((each.coefficients[row] for each in model.mode_coordinates), key=abs, default=1) for row in rows]


def _source(provenance: Mapping[str, object]) -> dict[str, object]:
    """The entries that fit on a line."""
    return {key: value for key, value in provenance.items() if isinstance(value, str | int) and "\n" not in str(value)}
