"""Turning a model whose parameters are its terminals' voltages into a `Circuit`."""

from collections.abc import Mapping

import numpy as np

from ....advice import setting
from ....arrays import Complexes, Reals
from ....errors import InputError, warn
from ...core.data import ModelData, residual_capacitance_of
from ...core.substitution import change_state, real_state, restricted
from ...core.truncation import terms_of
from ...tuning.parameters import without_drive
from .circuit import Circuit, Pin, Port, ProbePin
from .names import pin_identifier
from .polynomial import RealPolynomial
from .ranges import Ranges, validity_ranges

# A term is dropped if, anywhere in the range, it is below this share of its polynomial's largest term.
# The first holds for the terms that are nonlinear in the state, and the second for the others.
NEGLIGIBLE = 1e-9
ROUND_OFF = 1e-14
# A probe of length shows 1 V for each µm, which suits a simulator's default tolerances.
VOLTS_PER_METRE = 1e6
# The state's range compares the last terms of the series with those of degree 1 and 2.
LEAST_ORDER = 3
# A terminal's capacitance may be off by this share without a warning.
DOUBTFUL_CAPACITANCE = 0.02


class _CircuitVariables:
    """The change from a model's coordinates (z, z̄, μ) to the circuit's real and scaled variables (s, u).

    Attributes
    ----------
    z_scales
        The complex factor in z = scale (x + iy) of each master. It puts the edge of the state's range at |s| = 1.
    state_rows, voltage_rows
        The rows of the monomials that are linear in one of s, and in one of u.
    """

    def __init__(self, model: ModelData, ranges: Ranges) -> None:
        monomials = model.monomials
        coordinates = monomials.coordinates
        self.state_rows = monomials.linear[coordinates.state]
        self.voltage_rows = monomials.linear[coordinates.parameter]

        # With z turned so, x is the displacement and y the velocity, and most terms in y are negligible.
        modal = [_largest_modal_coefficient(model, row) for row in self.state_rows[: coordinates.masters]]
        self.z_scales = ranges.radii * np.exp(-1j * np.angle(modal))
        self._to_real_state = change_state(monomials, real_state(self.z_scales))

        state_exponents = monomials.exponents[:, coordinates.state]
        voltage_exponents = monomials.exponents[:, coordinates.parameter]
        self._exponents = np.hstack([state_exponents, voltage_exponents])
        self._thresholds = np.where(state_exponents.sum(axis=1) > 1, NEGLIGIBLE, ROUND_OFF)

        # μ = u / scale
        scales = np.array([parameter.scale for parameter in model.parameters])
        self._to_volts = (scales ** -voltage_exponents.astype(float)).prod(axis=1)
        largest_changes = np.abs(ranges.voltage_changes).max(axis=1)
        self._largest_values = (largest_changes**voltage_exponents).prod(axis=1)

    def real_part(self, coefficients: Complexes) -> Reals:
        """Return the coefficients in s and u of the real part of one of the model's polynomials."""
        return (self._to_real_state.T @ coefficients).real * self._to_volts

    def pruned(self, coefficients: Reals) -> RealPolynomial:
        """Return the polynomial in s and u without the terms that are negligible throughout the range."""
        sizes = np.abs(coefficients) * self._largest_values
        largest_varying = sizes[1:].max()  # The first term is the constant.
        kept = sizes > self._thresholds * largest_varying
        return RealPolynomial(self._exponents[kept], coefficients[kept])


def as_circuit(model: ModelData) -> Circuit:
    """Return the model's equations between its terminals, or refuse a model that cannot take free waveforms."""
    reference = _reference_conductor(model)
    undriven = without_drive(model)
    ranges = validity_ranges(undriven, reference)
    proper = restricted(undriven, terms_of(undriven))
    variables = _CircuitVariables(proper, ranges)
    terminals = {name: Pin(name, pin_identifier(f"t{k + 1}", name), k) for k, name in enumerate(model.charges)}

    # With z = scale (x + iy) and time in units of 1/ω, ẋ = Re(ż / (scale ω)) and ẏ = Re(−iż / (scale ω)).
    omega = float(abs(model.eigenvalues[0]))
    scaled_rates = (proper.dynamics / (variables.z_scales * omega)).T
    rates = [variables.pruned(variables.real_part(rate)) for rate in (*scaled_rates, *(-1j * scaled_rates))]

    ports = _ports(proper, variables, ranges, terminals, reference)
    _warn_of_slower_modes(model, ports)
    return Circuit(
        model=model,
        source=_one_line_entries(model.provenance),
        terminals=list(terminals.values()),
        reference=terminals[reference],
        ports=ports,
        probes=_probe_pins(proper, variables),
        omega=omega,
        highest_frequency=float(np.abs(model.eigenvalues).max()) / (2 * np.pi),
        rates=rates,
    )


def _ports(
    model: ModelData, variables: _CircuitVariables, ranges: Ranges, terminals: Mapping[str, Pin], reference: str
) -> list[Port]:
    """Return a port for each parameter, in their order."""
    names = [parameter.inputs[0] for parameter in model.parameters]
    biases = np.array([model.inputs[name].dc - model.inputs[reference].dc for name in names])
    ports = []
    for name, bias, (fall, rise) in zip(names, biases, ranges.voltage_changes, strict=True):
        # The terms C u leave the polynomial as C v − C bias, so that they also act outside the range.
        charge = variables.real_part(model.charges[name].coefficients)
        capacitances = charge[variables.voltage_rows]
        charge[variables.voltage_rows] = 0
        charge[0] -= capacitances @ biases
        port = Port(
            name=name,
            node=terminals[name].node,
            position=terminals[name].position,
            bias=bias,
            lowest=bias + fall,
            highest=bias + rise,
            charge=variables.pruned(charge),
            capacitances=capacitances.tolist(),
        )
        ports.append(port)
    return ports


def _warn_of_slower_modes(model: ModelData, ports: list[Port]) -> None:
    """Warn if the other modes add another capacitance near the resonance than at rest, where the circuit has it."""
    residual = residual_capacitance_of(model)
    if residual is None or model.capacitance is None:
        return
    near_resonance = (model.capacitance + residual[0]).diagonal()
    for number, port in enumerate(ports):
        excess = port.capacitances[number] / near_resonance[port.position] - 1
        if abs(excess) > DOUBTFUL_CAPACITANCE:
            warn(
                f'Near its resonance, the exported model\'s capacitance at "{port.name}" is off by {excess:+.0%}, '
                "since it takes the other modes as following at once. Add those that couple below mode "
                f"{model.masters[0]} or close above it to {setting('rom.masters')}."
            )


def _probe_pins(model: ModelData, variables: _CircuitVariables) -> list[ProbePin]:
    """Return a pin for each probe, in their order."""
    pins = []
    for position, (name, probe) in enumerate(model.probes.items()):
        gain = VOLTS_PER_METRE if probe.unit == "m" else 1.0
        coefficients = variables.real_part(probe.coefficients)
        pin = ProbePin(
            name=name,
            node=pin_identifier(f"p{position + 1}", name),
            position=position,
            unit=probe.unit,
            gain=gain,
            voltage=variables.pruned(gain * coefficients),
            reach=float(np.linalg.norm(coefficients[variables.state_rows])),
        )
        pins.append(pin)
    return pins


def _reference_conductor(model: ModelData) -> str:
    """Return the one conductor whose voltage is not a coordinate, or refuse a model that cannot be exported."""
    if len(model.charges) < 2:
        raise _no_free_waveforms("it has no conductors")
    varied_inputs = [parameter.inputs for parameter in model.parameters if parameter.order]
    fixed = [name for name in model.charges if (name,) not in varied_inputs]
    if len(fixed) != 1 or len(model.parameters) != len(model.charges) - 1:
        raise _no_free_waveforms("the terminal voltages are not its coordinates")
    if model.style != "graph":
        raise _no_free_waveforms(f"its style is {model.style} and not graph")
    if model.order < LEAST_ORDER:
        raise InputError(
            f"A model below order {LEAST_ORDER} cannot tell its own range of validity. Raise {setting('rom.order')}."
        )
    return fixed[0]


def _no_free_waveforms(cause: str) -> InputError:
    """Return the error for a model that was not built as a circuit."""
    return InputError(
        f"This model cannot take free waveforms: {cause}. Run a case that has a [tuning] table, "
        "and export the circuit.rom.npz that the run writes."
    )


def _largest_modal_coefficient(model: ModelData, row: int) -> complex:
    """Return the largest coefficient that a monomial has in any mode's coordinate, or 1 if the model has none."""
    return max((coordinate.coefficients[row] for coordinate in model.mode_coordinates), key=abs, default=1)


def _one_line_entries(provenance: Mapping[str, object]) -> dict[str, object]:
    """Return the entries that are an integer or a single line of text."""
    return {key: value for key, value in provenance.items() if isinstance(value, str | int) and "\n" not in str(value)}
