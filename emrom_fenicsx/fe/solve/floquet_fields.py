"""The disturbances of a periodic motion together with their first-order fields.

The fields of a disturbance X(t) q are those that follow it statically, Y(t) q, and a lag V c on a few fixed shapes V.
The equations take the form d/dt (B x) = A x in x = (q, q̇, c). They are stiff, and B may be singular, so they are
integrated by Radau's rule of three stages.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Reals
from ...linalg.batches import products
from ..linearised.first_order import FirstOrder, Split
from ..linearised.modal_fields import field_shapes, spanning

# The shapes hold the lag from the first multiple of the motion's frequency to the second of its fastest strong one.
_LOWEST, _HIGHEST = 0.5, 2.0
# What drives the lag at some instant adds a shape if this share of it is new.
_NEW_SHARE = 1e-3
# A step turns the fastest strong motion by this angle, at which the rule damps it as a Q above 10⁹ would.
_STEP_ANGLE = 0.05

_ROOT = np.sqrt(6.0)
_STAGES = np.array([(4 - _ROOT) / 10, (4 + _ROOT) / 10, 1.0])
_POWERS = np.arange(1, 4)
# Each row integrates the polynomial through the stages from the start of a step to one of them.
_WEIGHTS = (_STAGES[:, None] ** _POWERS / _POWERS) @ np.linalg.inv(_STAGES[:, None] ** (_POWERS - 1))


class Instant(NamedTuple):
    """At one instant: the shapes X as primary vectors, their rates, their static fields Y, and the fields' tangent."""

    shapes: Reals
    rates: Reals
    static: Reals
    stiffness: Split


def monodromy_with_fields(
    fields: FirstOrder, solid: Sequence[Reals], instants: Sequence[Instant], omega: float, fastest: float
) -> Reals:
    """Return the matrix that takes x through one period.

    `solid` has the inertia, the carried momentum, the damping and the stiffness of q, each at all the instants.
    """
    sources = [fields.sources(each.shapes, each.static) for each in instants]
    distinct = spanning(fields, np.vstack(sources), _NEW_SHARE)
    band = [np.full(len(distinct), each) for each in (_LOWEST * omega, _HIGHEST * fastest)]
    lags = field_shapes(fields, distinct, *band) if len(distinct) else distinct
    samples = [_equations(fields, lags, *each) for each in zip(instants, sources, *solid, strict=True)]
    return _integrate(
        fields.comm.bcast(np.array(samples)), omega, int(np.ceil(2 * np.pi * fastest / omega / _STEP_ANGLE))
    )


def _equations(
    fields: FirstOrder,
    lags: Reals,
    instant: Instant,
    sources: Reals,
    inertia: Reals,
    carried: Reals,
    damping: Reals,
    stiffness: Reals,
) -> tuple[Reals, Reals]:
    """Return B and A at one instant."""
    count, size = len(inertia), 2 * len(inertia) + len(lags)
    q, v, c = slice(count), slice(count, 2 * count), slice(2 * count, size)
    shapes, rates = instant.shapes[:, fields.solid], instant.rates[:, fields.solid]

    def tested(tests: Reals, loads: Array | float) -> Array | float:
        return products(tests, loads, fields.comm) if isinstance(loads, np.ndarray) else loads

    of_static, of_lags = fields.rates.on_solid(instant.static), fields.rates.on_solid(lags)
    b, a = np.zeros((2, size, size))
    b[q, q] = a[q, v] = np.eye(count)
    b[v, q], b[v, v], b[v, c] = carried + tested(shapes, of_static), inertia, tested(shapes, of_lags)
    a[v, q], a[v, v] = tested(rates, of_static) - stiffness, carried.T - damping
    a[v, c] = tested(rates, of_lags) - tested(shapes, instant.stiffness.on_solid(lags))
    b[c, q], b[c, c] = -tested(lags, sources), tested(lags, fields.rates.within(lags))
    a[c, c] = -tested(lags, instant.stiffness.within(lags))
    return b, a


def _integrate(samples: Reals, omega: float, steps: int) -> Reals:
    """Return the monodromy matrix, given B and A at equal steps over a period."""
    harmonics = np.arange((len(samples) + 1) // 2)
    spectrum = np.fft.rfft(samples, axis=0)[harmonics] / len(samples)
    spectrum[1:] *= 2
    size, step = samples.shape[-1], 2 * np.pi / omega / steps

    def at(times: Reals) -> Reals:
        return np.tensordot(np.exp(1j * omega * np.outer(times, harmonics)), spectrum, 1).real.swapaxes(0, 1)

    state = np.eye(size)
    before = at(np.zeros(1))[0, 0]
    for number in range(steps):
        b, a = at((number + _STAGES) * step)
        stages = np.einsum("ij,jrs->irjs", np.eye(3), b) - step * np.einsum("ij,jrs->irjs", _WEIGHTS, a)
        stages = stages.reshape(3 * size, 3 * size)
        scales = 1 / np.abs(stages).max(axis=1, keepdims=True)
        state = np.linalg.solve(scales * stages, scales * np.tile(before @ state, (3, 1)))[-size:]
        before = b[-1]
    return state
