"""The picture of an invariant manifold, over a probe's phase plane."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...errors import InputError
from ..core.data import ModelData, Output
from ..core.polynomial import monomial_values
from ..core.probes import probe_name
from ..core.truncation import terms_of
from ..steady.backbone import backbone
from .axes import label_axis, new_figure
from .style import KEY


def plot_manifold(model: ModelData, height: str | int, probe: str | None, amplitude: float | None, ax: Any) -> Axes:
    curve = backbone(model, amplitude)
    free, probe = curve.free, probe_name(model, probe)
    name, output = _named_output(free, height)
    w = curve.radius[::4, None] * np.exp(1j * np.linspace(0, 2 * np.pi, 97))
    exponents = free.monomials.exponents[:, :2]
    values = monomial_values(exponents, np.array([w.ravel(), w.conj().ravel()])).T.reshape(*w.shape, -1) * terms_of(
        free
    )
    # In normal form every monomial grows at its own multiple of the rates of w and w̄.
    rate = (2j * np.pi * curve.frequency - curve.decay_rate)[::4, None]
    growth = (rate * exponents[:, 0] + rate.conj() * exponents[:, 1])[:, None, :]
    base = free.probes[probe]
    x, v, y = (
        each.real
        for each in (values @ base.coefficients, (values * growth) @ base.coefficients, values @ output.coefficients)
    )

    ax = ax or new_figure(height=5).add_subplot(projection="3d")
    ax.plot_surface(x, v, y, cmap="viridis", rstride=1, cstride=1, linewidth=0, antialiased=False)
    ax.plot(x[-1], v[-1], y[-1], color=KEY, linewidth=1, zorder=3)
    label_axis(ax.xaxis, probe, base.unit, x)
    label_axis(ax.yaxis, f"Rate of {probe}", f"{base.unit or 1}/s", v)
    label_axis(ax.zaxis, name, output.unit, y)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(MaxNLocator(5))
        axis.labelpad = 9
    ax.set_box_aspect(None, zoom=0.88)
    return ax


def _named_output(model: ModelData, name: str | int) -> tuple[str, Output]:
    if isinstance(name, int) and 1 <= name <= len(model.mode_coordinates):
        return f"Coordinate of mode {name}", model.mode_coordinates[name - 1]
    if isinstance(name, str) and name in model.probes:
        return name, model.probes[name]
    if isinstance(name, str) and name in model.charges:
        return f"Charge of {name}", model.charges[name]
    raise InputError(
        f"The model has no output {name!r}. Give a mode number up to {len(model.mode_coordinates)}, "
        f"or one of: {', '.join([*model.probes, *model.charges])}."
    )
