"""The parts of summary.json, each from the result of one analysis. All in SI; docs/outputs.md lists the keys."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from ...rom.results.linear import LinearResponse, moving_probe
from ...rom.results.response import judged_probe
from .notation import LEAST_DISPLACEMENT, NOISE

if TYPE_CHECKING:
    from ...analysis import Gyroscope
    from ...analysis.meshes.error import Deviations
    from ...analysis.pull_in import PullIn
    from ...fe import Equilibrium, Modes, State
    from ...rom import ReducedModel
    from ...rom.results.circuit import EquivalentCircuit
    from ...rom.results.orbit import Orbit
    from ...rom.results.response import Response
    from ...rom.results.tuning import Tuning


def of_equilibrium(bias: "Equilibrium") -> dict[str, object]:
    """Return the part `static`. It solves for the capacitances, so it is collective."""
    matrix = bias.capacitance()
    conductors = list(bias.charges)
    capacitance = {}
    if matrix is not None:
        for conductor, row in zip(conductors, matrix, strict=True):
            capacitance[conductor] = dict(zip(conductors, row, strict=True))
    # An output that is a bare functional has no unit.
    units = {name: getattr(output, "unit", "") for name, output in bias.problem.outputs.items()}
    return {
        "probes": bias.probes,
        "units": units,
        "displacement_noise": _displacement_noise(bias),
        "charge": bias.charges | {name: each.dc for name, each in bias.problem.inputs.items() if each.unit == "C"},
        "capacitance": capacitance,
    }


def of_modes(modes: "Modes", near: float | None) -> dict[str, object]:
    """Return the part `modes`, with each quality factor as 1/2ζ. `near` is where they were looked for, in Hz."""
    return {
        "number": modes.number,
        "frequency": modes.frequency,
        "quality": [each if np.isfinite(each) else None for each in modes.quality],
        "losses": modes.losses,
        "eigenvalue": [[each.real, each.imag] for each in modes.eigenvalues],
        "near": near,
    }


def of_model(model: "ReducedModel") -> dict[str, object]:
    """Return the three parts `rom`, `backbone` and `equivalent_circuit`, by their keys."""
    conductors = model.charges if model.capacitance is not None else ()
    return {
        "rom": {
            "masters": model.masters,
            "reasons": model.provenance.get("reasons", {}),
            "order": model.order,
            "forcing_order": model.forcing_order,
            "style": model.style,
            "drive_frequency": model.drive_frequency,
        },
        "backbone": {"af_coefficient": model.af_coefficient()},
        "equivalent_circuit": {name: _of_circuit(model.equivalent_circuit(name)) for name in conductors},
    }


def of_response(response: "Response[ReducedModel]") -> dict[str, object]:
    """Return the part `response`."""
    peak = _of_orbit(response.peak) if response.peak else None
    stable = [each for each in response.orbits if each.stable]
    highest = max(stable, key=lambda each: each.amplitude[judged_probe(response)], default=None)
    stable_peak = _of_orbit(highest) if highest and response.peak and not response.peak.stable else None
    return {
        "peak": peak,
        "stable_peak": stable_peak,
        "folds": response.folds,
        "period_doublings": response.period_doublings,
        "rational": response.rational,
    }


def of_linear_response(response: LinearResponse) -> dict[str, object]:
    """Return the part `linear_response`, with the point at which the first output that moves is largest."""
    at = np.abs(response.probes[moving_probe(response)]).argmax()
    amplitude = {name: abs(each[at]) for name, each in response.probes.items()}
    current = {name: _of_phasor(each[at]) for name, each in response.currents.items()}
    return {"peak": {"frequency": response.frequency[at], "amplitude": amplitude, "current": current}}


def of_gyroscope(found: "Gyroscope") -> dict[str, object]:
    """Return the part `gyroscope`, whose amplitudes are for each degree per second."""
    degree = np.pi / 180
    return {
        "angular_gain": found.angular_gain,
        "frequency": found.frequency,
        "displacement": found.displacement * degree,
        "probes": {name: _of_phasor(each * degree) for name, each in found.probes.items()},
        "current": {name: _of_phasor(each * degree) for name, each in found.currents.items()},
    }


def of_pull_in(path: "PullIn") -> dict[str, object]:
    """Return the part `pull_in`."""
    return {
        "conductor": path.conductor,
        "voltage": path.voltage,
        "reached": path.reached,
        "probes": path.probes,
        "displacement_noise": _displacement_noise(path.state),
        "kind": path.kind,
    }


def of_tuning(tuning: "Tuning") -> dict[str, object]:
    """Return the part `tuning`."""
    return {
        "voltages": tuning.values,
        "frequency": tuning.frequency,
        "frequencies": {str(mode): values for mode, values in tuning.frequencies.items()},
        "split": tuning.split,
        "least_split_voltage": tuning.least_split,
        "af_coefficient": tuning.af_coefficient,
        "zero_af_voltage": tuning.zero_af,
        "probes": tuning.static,
        "valid_range": tuning.valid_range,
    }


def _displacement_noise(state: "State") -> float:
    """Return the size in m up to which a displacement in a state cannot be told from zero. It is collective."""
    from ...fe import discretisation_of  # A saved model's curve is summarised without DOLFINx.

    layout = discretisation_of(state.problem).layout
    return max(NOISE * layout.largest(state.values)[0], LEAST_DISPLACEMENT * layout.extent)


def _of_circuit(circuit: "EquivalentCircuit") -> dict[str, object]:
    derived = {key: getattr(circuit, key) for key in ("Cr", "series_frequency", "parallel_frequency", "k_squared")}
    branches = [asdict(each) for each in circuit.branches]
    return {**asdict(circuit), **derived, "modes": circuit.modes, "branches": branches}


def _of_orbit(orbit: "Orbit") -> dict[str, object]:
    currents = {
        conductor: {
            "total": _of_phasor(current.total),
            "motional": _of_phasor(current.motional),
            "feedthrough": _of_phasor(current.feedthrough),
        }
        for conductor, current in orbit.currents.items()
    }
    return {
        "frequency": orbit.frequency,
        "amplitude": orbit.amplitude,
        "error": orbit.error,
        "error_parts": orbit.error_parts,
        "stable": orbit.stable,
        "period_multiple": orbit.period_multiple,
        "current": currents,
    }


def _of_phasor(phasor: complex) -> dict[str, float]:
    return {"amplitude": abs(phasor), "phase": float(np.angle(phasor))}


def of_mesh_error(deviations: "Deviations") -> dict[str, object]:
    """Return the part `mesh_error`."""
    return {
        "frequency": [each.size for each in deviations.modes.values()],
        "probes": {name: each.size for name, each in deviations.probes.items()},
        "displacement": deviations.displacement,
        "pull_in": deviations.pull_in.size if deviations.pull_in else None,
    }
