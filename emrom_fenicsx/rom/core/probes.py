"""A model's probes: finding one by name, and telling whether it moves."""

from collections.abc import Mapping
from typing import Any

from ...errors import InputError
from .data import ModelData

# Beside the largest amplitude of a field, less than this is no motion.
_NODE = 1e-4


def probe_name(model: ModelData, name: str | None = None) -> str:
    """The given name if the model has that probe, or by default its first."""
    if name is None and model.probes:
        return next(iter(model.probes))
    if name is None or name not in model.probes:
        wanted = "no probe" if name is None else f'no probe "{name}"'
        raise InputError(f"The model has {wanted}. Its probes are: {', '.join(model.probes) or 'none'}.")
    return name


def is_node(model: ModelData, probe: str, sizes: Mapping[Any, float], master: float = 0.5) -> bool:
    """Whether a probe's size is nothing beside that of like probes, or of the first mode's field at |z| = master."""
    alike = (sizes[name] for name, other in model.probes.items() if other.unit == model.probes[probe].unit)
    field = 2 * master * model.provenance.get("mode_size", {}).get(probe, 0.0)
    return sizes[probe] <= _NODE * max(field, *alike)
