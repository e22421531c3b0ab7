"""First-order fields on a few shapes of their own, which tell what the fields do to some modes at any frequency.

The shapes are the fields' responses at a few real rates. For diffusion, such a rational Krylov space is accurate on
the imaginary axis too.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, Integers, Reals
from ...linalg.batches import products
from .first_order import FirstOrder

# The rates are whole powers of this number, so that all modes share few factorisations.
_RATE_RATIO = 10.0
_RESPONSES_PER_RATE = 2
# A response adds a shape if this share of it is new.
_NEW_SHARE = 1e-6
# So many modes at least and at most share their shapes.
_FEWEST_MODES, _MOST_MODES = 16, 24


class ModalFields(NamedTuple):
    """The equations of the lag c behind the static fields, with the coordinates q of some modes.

    They are `rates` ċ + `stiffness` c = `sources` q̇. The modes feel `forces` c + `rate_forces` ċ + `friction` q̇.
    """

    stiffness: Reals
    rates: Reals
    sources: Reals
    forces: Reals
    rate_forces: Reals
    friction: Reals

    def reaction(self, sigma: Array) -> Array:
        """Return, for each σ, the matrix that the fields add to that of the modes, σ² + σC + K."""
        s = sigma[:, None, None]
        if not len(self.stiffness):
            return s * self.friction
        pencils = self.stiffness + s * self.rates
        scales = 1 / np.abs(pencils).max(axis=2, keepdims=True)
        lags = np.linalg.solve(scales * pencils, scales * s * self.sources)
        return (self.forces + s * self.rate_forces) @ lags + s * self.friction


def modal_fields(fields: FirstOrder, right: Reals, left: Reals, omegas: Reals) -> ModalFields:
    """Return the equations for some modes, as primary vectors, which hold best near the modes' own frequencies."""
    comm, static = fields.comm, fields.static(right)
    sources = fields.sources(right, static)
    shapes = field_shapes(fields, sources, omegas, omegas)

    def tested(tests: Reals, loads: Array | float, count: int) -> Reals:
        return products(tests, loads + np.zeros((count, tests.shape[1])), comm)

    on_solid, count = left[:, fields.solid], len(shapes)
    equations = ModalFields(
        tested(shapes, fields.stiffness.within(shapes), count),
        tested(shapes, fields.rates.within(shapes), count),
        tested(shapes, sources, len(right)),
        tested(on_solid, fields.stiffness.on_solid(shapes), count),
        tested(on_solid, fields.rates.on_solid(shapes), count),
        tested(on_solid, fields.rates.on_solid(static), len(right)),
    )
    return comm.bcast(equations)


def field_shapes(fields: FirstOrder, sources: Reals, lowest: Reals, highest: Reals) -> Reals:
    """Return orthonormal shapes for the responses to some sources, each between two angular frequencies."""
    first, last = (np.log(each) / np.log(_RATE_RATIO) for each in (lowest, highest))
    responses = []
    for power in range(int(np.floor(first.min())), int(np.ceil(last.max())) + 1):
        loads = sources[(np.floor(first) <= power) & (power <= np.ceil(last))]
        for _ in range(_RESPONSES_PER_RATE if len(loads) else 0):
            responses.append(fields.solve(loads, np.full(len(loads), _RATE_RATIO**power)))
            loads = fields.rates.within(responses[-1]) + np.zeros_like(loads)
    # Each quantity has shapes of its own, so that their units do not matter.
    together = np.vstack(responses)
    return np.vstack([spanning(fields, together * (fields.kinds == kind)) for kind in range(fields.kind_count)])


def spanning(fields: FirstOrder, vectors: Reals, least: float = _NEW_SHARE) -> Reals:
    """Return an orthonormal basis that holds each of some vectors of the fields, but for the `least` share of it."""
    gram = fields.comm.bcast(products(vectors, vectors, fields.comm))
    lengths = np.sqrt(gram.diagonal())
    scales = 1 / np.where(lengths > 0, lengths, np.inf)
    squares, combinations = np.linalg.eigh(gram * scales * scales[:, None])
    is_kept = squares > least**2
    return (combinations[:, is_kept] / np.sqrt(squares[is_kept]) * scales[:, None]).T @ vectors


def neighbourhoods(omegas: Reals) -> list[Integers]:
    """Return the positions of some rising frequencies in runs that are short enough, cut at the widest gaps."""
    runs, rest = [], np.arange(len(omegas))
    while len(rest) > _MOST_MODES:
        candidates = omegas[rest[_FEWEST_MODES - 1 : _MOST_MODES + 1]]
        length = _FEWEST_MODES + int(np.argmax(candidates[1:] / candidates[:-1]))
        runs.append(rest[:length])
        rest = rest[length:]
    return [*runs, rest]
