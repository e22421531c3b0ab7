"""The error of a steady state, from how far it moves when terms are added to the series or taken away."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Mask, Reals
from .balance import Balance, half_swing
from .continuation import shortest_steps
from .model import Output, ReducedModel

# From this estimated error on a result is doubtful, unless the model was built to a wider tolerance.
_DOUBTFUL = 0.02
# Two terms may suggest any rate of convergence, by accident or since the series diverges. It is held to this range.
_RATES = (0.15, 0.9)
# A state that moves by more than this over the order, relative to its size, is an artefact of the truncation.
_PERSISTENT = 0.3
# Beside the largest amplitude of a field, less than _NODE is no motion; of a curve, less than _RANGE does not show.
_NODE, _RANGE = 1e-4, 1e-2


def error_limit(model: ReducedModel) -> float:
    return max(_DOUBTFUL, model.provenance.get("tolerance") or 0.0)


def last_orders(model: ReducedModel) -> list[Mask]:
    """The terms up to the highest order that the model holds, and up to two and four below it."""
    highest = int(model.monomials.degree.max())
    return [model._terms(max(highest - fewer, 0), detuning_order=1) for fewer in (0, 2, 4)]


def order_error(values: Reals, places: Reals) -> Reals:
    """The error of a model from the changes that `last_orders` (first axis) make to a value and to a vector.

    What lies beyond the highest order is summed as a geometric series. Its rate comes from the vector, which
    unlike a single value does not vanish by accident.
    """
    last, previous = np.linalg.norm(np.diff(places, axis=0), axis=-1)
    # A last term that is still large shows slow convergence, however large the one before it.
    rate = np.clip(np.maximum(last / np.maximum(previous, 1e-100), np.sqrt(last)), *_RATES)
    return np.abs(values[0]) + np.abs(values[0] - values[1]) * rate / (1 - rate)


@dataclass(frozen=True)
class Gauge:
    """The probe by which a curve is judged, and the amplitude below which its errors stop being relative.

    Where no probe moves, the first master's coordinate stands in.
    """

    probe: str | None
    floor: float = 0.0

    @classmethod
    def choose(cls, states: Sequence[tuple[Balance, Reals]]) -> "Gauge":
        """The first probe that moves in any of the given states."""
        model = states[0][0].model
        largest = {
            name: max(float(cls(name).amplitudes(balance, x).max()) for balance, x in states)
            for name in [*model.probes, None]
        }
        moving = (name for name in model.probes if not is_node(model, name, largest, largest[None] / 2))
        probe = next(moving, None)
        return cls(probe, max(_RANGE * largest[probe], 1e-300))

    def amplitudes(self, balance: Balance, x: Reals) -> Reals:
        model = balance.model
        if self.probe is not None:
            output = model.probes[self.probe]
        else:
            first = model.monomials.exponents[:, [0, len(model.masters)]].any(axis=1)
            output = Output((first & (model.monomials.degree == 1)).astype(complex))
        return half_swing(balance.spectra(x, [output])[..., 0, :])

    def error_parts(self, balance: Balance, x: Reals, tangents: Reals) -> dict[str, Reals]:
        """The relative error of the amplitude in each state, by cause.

        It is the distance between two curves as they are plotted. At a peak or on a gentle slope that is the change
        in amplitude. At a fold, where the least shift changes the amplitude without bound, it is the relative shift.
        """
        model = balance.model
        highest = int(model.monomials.degree.max())
        stronger = model._terms(highest, highest, 1) & ~model._terms(highest, None, 1)
        further = {
            "forcing_order": replace(balance, terms=balance.terms | stronger),
            "detuning": replace(balance, terms=model._terms(detuning_order=2)),
        }
        if model._rougher:
            further["parameter"] = replace(balance, model=model._rougher)
        variants = [*(replace(balance, terms=terms) for terms in last_orders(model)), *further.values()]

        moves, scale = _moves(balance, x, variants)
        own = self.amplitudes(balance, x)
        size = np.maximum(own, self.floor)
        moved = zip(variants, x + moves.clip(-1, 1) * scale, strict=True)
        lifts = (np.array([self.amplitudes(each, states) for each, states in moved]) - own) / size

        step = 1e-5 * tangents / np.linalg.norm(tangents / scale, axis=-1, keepdims=True)
        rise = (self.amplitudes(balance, x + step) - self.amplitudes(balance, x - step)) / (2 * size)
        # The skirts of a resonance are steep in these units but far from its tip, so they are drawn wider.
        stretch = np.clip(self.floor / (2 * _RANGE * size), 1, 3)
        slope = np.arctan2(rise, stretch * step[:, -1] / scale[:, -1])
        changes = lifts * np.cos(slope) - stretch * moves[..., -1] * np.sin(slope)
        places = np.concatenate([moves, lifts[..., None]], axis=-1)
        return {"order": order_error(changes[:3], places[:3]), **dict(zip(further, np.abs(changes[3:]), strict=True))}


def is_node(model: ReducedModel, probe: str, sizes: Mapping[Any, float], master: float = 0.5) -> bool:
    """Whether a probe's size is nothing beside that of like probes, or of the first mode's field at |z| = master."""
    alike = (sizes[name] for name, other in model.probes.items() if other.unit == model.probes[probe].unit)
    field = 2 * master * model.provenance.get("mode_size", {}).get(probe, 0.0)
    return sizes[probe] <= _NODE * max(field, *alike)


def persists(balance: Balance, x: Reals) -> Mask:
    """Which steady states stay put from one order to the next.

    A false state exists because the last term cancels the others, so that term moves it by about 1/order.
    """
    moves, _ = _moves(balance, x, [replace(balance, terms=terms) for terms in last_orders(balance.model)[:2]])
    return np.linalg.norm(moves, axis=-1).max(axis=0) < _PERSISTENT / balance.model.monomials.degree.max()


def _moves(balance: Balance, x: Reals, variants: Sequence[Balance]) -> tuple[Reals, Reals]:
    """To first order, the way from each state to the nearest on each variant's curve, and its unit."""
    scale = balance.scale(x)
    if balance.sweep.varied == "frequency":
        rates = np.maximum(balance.frame.rates, 1 / balance.frame.period)
        resonances = balance.model.eigenvalues.imag[:, None] / (2 * np.pi * rates)
        widths = balance.bandwidth / (2 * np.pi * rates)
        # A resonance shifts as the amplitude squared, so a relative error in the shift counts half.
        scale[:, -1] = 2 * (np.abs(x[:, -1, None, None] - resonances) + widths).min(axis=(1, 2))
    else:
        scale[:, -1] = x[:, -1] + 1e-6 * balance.sweep.high
    own, jacobian = balance.linearise(x)
    residuals = np.stack([each.residual(x) - own for each in variants], axis=-1)
    return np.moveaxis(shortest_steps(jacobian * scale[:, None, :], residuals), -1, 0), scale
