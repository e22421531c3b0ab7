"""The error of a steady state, from how far it moves when terms are added to the series or taken away."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Reals
from ..core.amplitude import half_swing
from ..core.data import Output, rougher_of
from ..core.probes import is_node
from ..core.truncation import last_orders, order_error, terms_of
from .solver.balance import Balance
from .solver.sensitivity import moves_onto

# Beside the largest amplitude of a curve, less than this does not show.
_RANGE = 1e-2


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
        stronger = terms_of(model, highest, highest, 1) & ~terms_of(model, highest, None, 1)
        further = {
            "forcing_order": replace(balance, terms=balance.terms | stronger),
            "detuning": replace(balance, terms=terms_of(model, detuning_order=2)),
        }
        if rougher := rougher_of(model):
            further["parameter"] = replace(balance, model=rougher)
        variants = [*(replace(balance, terms=terms) for terms in last_orders(model)), *further.values()]

        moves, scale = moves_onto(balance, x, variants)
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
