"""The parts of summary.json, each from the result of one analysis. All in SI; docs/outputs.md lists the keys."""

from dataclasses import asdict
from typing import Any

import numpy as np


def static(bias: Any) -> dict[str, Any]:
    matrix, names = bias.capacitance(), list(bias.charges)
    rows = [] if matrix is None else zip(names, matrix, strict=True)
    capacitance = {name: dict(zip(names, row, strict=True)) for name, row in rows}
    units = {name: getattr(output, "unit", "") for name, output in bias.problem.outputs.items()}
    return {"probes": bias.probes, "units": units, "charge": bias.charges, "capacitance": capacitance}


def modes(found: Any) -> dict[str, Any]:
    ratios = -found.eigenvalues.real / np.abs(found.eigenvalues)
    return {"frequency": found.frequency, "quality": [0.5 / ratio if abs(ratio) > 1e-12 else None for ratio in ratios]}


def model(reduced: Any) -> dict[str, Any]:
    keys = ("masters", "order", "forcing_order", "style", "drive_frequency")
    conductors = reduced.charges if reduced.capacitance is not None else ()
    return {
        "rom": {key: getattr(reduced, key) for key in keys},
        "backbone": {"af_coefficient": reduced.af_coefficient()},
        "equivalent_circuit": {name: asdict(reduced.equivalent_circuit(name)) for name in conductors},
    }


def response(curve: Any) -> dict[str, Any]:
    return {"peak": curve.peak and _orbit(curve.peak), "folds": curve.folds, "period_doublings": curve.period_doublings}


def _orbit(orbit: Any) -> dict[str, Any]:
    keys = ("frequency", "amplitude", "error", "error_parts", "stable", "period_multiple")
    currents = {
        name: {part: _phasor(getattr(current, part)) for part in ("total", "motional", "feedthrough")}
        for name, current in orbit.currents.items()
    }
    return {key: getattr(orbit, key) for key in keys} | {"current": currents}


def _phasor(value: complex) -> dict[str, float]:
    return {"amplitude": abs(value), "phase": float(np.angle(value))}


def pull_in(path: Any, conductor: str) -> dict[str, Any]:
    return {"conductor": conductor, "voltage": path.voltage, "probes": path.probes, "kind": path.kind}


def tuning(curves: Any) -> dict[str, Any]:
    return {
        "voltages": curves.values,
        "frequency": curves.frequency,
        "af_coefficient": curves.af_coefficient,
        "zero_af_voltage": curves.zero_af,
        "probes": curves.static,
        "valid_range": curves.valid_range,
    }
