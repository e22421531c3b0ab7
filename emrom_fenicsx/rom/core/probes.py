"""A model's probes: finding one by name, and telling whether it moves."""

from collections.abc import Mapping

import numpy as np

from ...errors import InputError
from .data import ModelData

# A probe is at a node if its amplitude is at most this fraction of the largest amplitude of its field.
_NODE_FRACTION = 1e-4


def probe_name(model: ModelData, name: str | None = None) -> str:
    """Return the given name, or by default that of the model's first probe. Refuse a probe that it lacks."""
    if name is None and model.probes:
        return next(iter(model.probes))
    if name is None or name not in model.probes:
        missing = "no probe" if name is None else f'no probe "{name}"'
        known = ", ".join(model.probes) or "none"
        raise InputError(f"The model has {missing}. Its probes are: {known}.")
    return name


def drawn_probe(model: ModelData, name: str | None) -> str:
    """Return the given name, or by default that of the first probe that moves, or else of the model's first."""
    return probe_name(model, name or moving_probe(model))


def moving_probe(model: ModelData) -> str | None:
    """Return the first probe that is not at a node of the first master, or None if there is none."""
    gains = {name: float(abs(linear_gain(model, name))) for name in model.probes}
    return next((name for name in gains if not is_node(model, name, gains)), None)


def linear_gain(model: ModelData, probe: str) -> np.complex128:
    """Return the coefficient of the first master's z in a probe."""
    row = model.monomials.linear[0]
    return np.complex128(model.probes[probe].coefficients[row])


def is_node(
    model: ModelData, probe: str, sizes: Mapping[str, float] | Mapping[str | None, float], master: float = 0.5
) -> bool:
    """Return whether a probe's motion is negligible, given the size of every probe's motion.

    It is compared with the probes of the same unit, and with the first mode's largest value in the probe's field
    when |z| equals `master`. The default suits sizes that are the moduli of the probes' coefficients of z.
    """
    unit = model.probes[probe].unit
    comparable_sizes = [sizes[name] for name, other in model.probes.items() if other.unit == unit]
    mode_size = model.provenance.get("mode_size", {}).get(probe, 0.0)
    # The terms in z and in z̄ each give half of the amplitude.
    field_size = 2 * master * mode_size
    return sizes[probe] <= _NODE_FRACTION * max(field_size, *comparable_sizes)
