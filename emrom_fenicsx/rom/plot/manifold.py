"""The picture of an invariant manifold, over a probe's phase plane."""

from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d import Axes3D

from ...arrays import Reals
from ...errors import InputError
from ..core.data import ModelData, Output
from ..core.polynomial import monomial_values
from ..core.probes import drawn_probe
from ..core.truncation import terms_of
from ..core.weights import field_weights
from ..steady.backbone import BackboneCurve, backbone
from .axes import label_axis, new_figure
from .style import ABOVE_LINES, NEUTRAL_COLOR

# The surface looks smooth with a ring for every fourth point of the backbone, and this many points round each ring.
_RING_STRIDE = 4
_POINTS_PER_RING = 97

# Three slanted axes have little room, so they get few ticks, and their box is shrunk to fit the labels in.
_FIGURE_HEIGHT = 5  # In inches.
_TICK_INTERVALS = 5
_LABEL_PADDING = 9  # In points.
_BOX_ZOOM = 0.88


def plot_manifold(
    model: ModelData, height: str | int, probe: str | None, amplitude: float | None, ax: Axes | None
) -> Axes:
    """Draw the output that `height` names over a probe's value and rate, for the first master's free vibrations."""
    curve = backbone(model, amplitude)
    probe = drawn_probe(model, probe)
    base = curve.normal_form.probes[probe]
    height_label, height_output = _find_output(curve.normal_form, height)
    x, y, z = _surface(curve, base, height_output)

    if ax is None:
        ax = new_figure(height=_FIGURE_HEIGHT).add_subplot(projection="3d")
    ax3d = cast(Axes3D, ax)
    ax3d.plot_surface(x, y, z, cmap="viridis", rstride=1, cstride=1, linewidth=0, antialiased=False)
    # The last ring is the rim, which is the largest vibration.
    ax3d.plot(x[-1], y[-1], z[-1], color=NEUTRAL_COLOR, linewidth=1, zorder=ABOVE_LINES)

    label_axis(ax3d.xaxis, probe, base.unit, x)
    label_axis(ax3d.yaxis, f"Rate of {probe}", f"{base.unit or 1}/s", y)
    label_axis(ax3d.zaxis, height_label, height_output.unit, z)
    for axis in (ax3d.xaxis, ax3d.yaxis, ax3d.zaxis):
        axis.set_major_locator(MaxNLocator(_TICK_INTERVALS))
        axis.labelpad = _LABEL_PADDING
    ax3d.set_box_aspect(None, zoom=_BOX_ZOOM)
    return ax


def _surface(curve: BackboneCurve, base: Output, height: Output) -> tuple[Reals, Reals, Reals]:
    """Return `base`, its rate and `height` on rings of the normal form's coordinate w, with a row for each ring."""
    angles = np.linspace(0, 2 * np.pi, _POINTS_PER_RING)
    w = curve.radius[::_RING_STRIDE, None] * np.exp(1j * angles)
    points = np.array([w.ravel(), w.conj().ravel()], dtype=complex)

    # The first two coordinates are w and w̄. The values are indexed by ring, angle and monomial.
    exponents = curve.normal_form.monomials.exponents[:, :2]
    values = monomial_values(exponents, points).T.reshape(*w.shape, -1)
    terms = terms_of(curve.normal_form)
    values = values * terms
    if curve.summation:
        # The slow change of these factors with the radius is left out of the rates.
        for ring, radius in zip(values, curve.radius[::_RING_STRIDE], strict=True):
            ring[:, terms] *= field_weights(curve.normal_form, terms, curve.summation, radius)

    # In normal form every monomial grows at its own multiple of the rates of w and w̄.
    rate_of_w = (2j * np.pi * curve.frequency - curve.decay_rate)[::_RING_STRIDE, None]
    growth_rates = rate_of_w * exponents[:, 0] + rate_of_w.conj() * exponents[:, 1]
    derivatives = values * growth_rates[:, None, :]

    base_values = values @ base.coefficients
    base_rates = derivatives @ base.coefficients
    heights = values @ height.coefficients
    return base_values.real, base_rates.real, heights.real


def _find_output(model: ModelData, name: str | int) -> tuple[str, Output]:
    """Return the label and the polynomial of a mode number's coordinate, a probe or a conductor's charge."""
    modes = dict(zip(model.mode_numbers, model.mode_coordinates, strict=False))
    if isinstance(name, int) and name in modes:
        return f"Coordinate of mode {name}", modes[name]
    if isinstance(name, str) and name in model.probes:
        return name, model.probes[name]
    if isinstance(name, str) and name in model.charges:
        return f"Charge of {name}", model.charges[name]
    raise InputError(
        f"The model has no output {name!r}. Give a mode number up to {max(modes, default=0)} that it watches, "
        f"or one of: {', '.join([*model.probes, *model.charges])}."
    )
