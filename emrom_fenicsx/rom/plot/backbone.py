"""The picture of a backbone, alone or over a response curve."""

from matplotlib.axes import Axes

from ...arrays import Reals
from ..core.probes import drawn_probe
from ..core.truncation import error_limit
from ..steady.backbone import BackboneCurve
from .axes import label_axis, new_figure
from .style import DOUBT_BAND, GRID_ALPHA, NEUTRAL_COLOR


def plot_backbone(curve: BackboneCurve, probe: str | None, ax: Axes | None) -> Axes:
    """Draw a probe's amplitude against the frequency. Axes that already hold a curve keep their limits and labels."""
    probe = drawn_probe(curve.normal_form, probe)
    if ax is None:
        ax = new_figure().add_subplot()

    if ax.has_data():
        x_limits = ax.get_xlim()
        y_limits = ax.get_ylim()
        _draw_curve(ax, curve, probe, linestyle=":")
        ax.set(xlim=x_limits, ylim=y_limits)
        ax.legend(frameon=False)
    else:
        _draw_curve(ax, curve, probe, linestyle="-")
        ax.set_ylim(bottom=0)
        ax.grid(alpha=GRID_ALPHA)
        label_axis(ax.xaxis, "Frequency", "Hz")
        label_axis(ax.yaxis, f"Amplitude of {probe}", curve.normal_form.probes[probe].unit)
    return ax


def plot_quality(curve: BackboneCurve, quality: Reals, probe: str | None, ax: Axes | None) -> Axes:
    """Draw the quality factor of each vibration against a probe's amplitude."""
    probe = drawn_probe(curve.normal_form, probe)
    if ax is None:
        ax = new_figure().add_subplot()
    amplitude, is_doubtful = curve.amplitude[probe], curve.error > error_limit(curve.normal_form)
    if is_doubtful.any():
        ax.plot(amplitude[is_doubtful], quality[is_doubtful], **DOUBT_BAND)
    ax.plot(amplitude, quality, color=NEUTRAL_COLOR)
    ax.set_xlim(left=0)
    ax.set_ylabel("Quality factor")
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.grid(alpha=GRID_ALPHA)
    label_axis(ax.xaxis, f"Amplitude of {probe}", curve.normal_form.probes[probe].unit)
    return ax


def _draw_curve(ax: Axes, curve: BackboneCurve, probe: str, linestyle: str) -> None:
    """Draw the backbone, with a band behind the part that is not to be trusted."""
    amplitude = curve.amplitude[probe]
    is_doubtful = curve.error > error_limit(curve.normal_form)
    if is_doubtful.any():
        ax.plot(curve.frequency[is_doubtful], amplitude[is_doubtful], **DOUBT_BAND)
    ax.plot(curve.frequency, amplitude, linestyle=linestyle, color=NEUTRAL_COLOR, label="backbone")
