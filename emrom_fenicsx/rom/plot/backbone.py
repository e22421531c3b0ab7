"""The picture of a backbone, alone or over a response curve."""

from matplotlib.axes import Axes

from ..core.probes import probe_name
from ..core.truncation import error_limit
from ..steady.backbone import BackboneCurve
from .axes import label_axis, new_figure
from .style import DOUBT, KEY


def plot_backbone(curve: BackboneCurve, probe: str | None, ax: Axes | None) -> Axes:
    probe = probe_name(curve.free, probe)
    ax = ax or new_figure().add_subplot()
    alone, window = not ax.has_data(), {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    if (doubtful := curve.error > error_limit(curve.free)).any():
        ax.plot(curve.frequency[doubtful], curve.amplitude[probe][doubtful], **DOUBT)
    ax.plot(curve.frequency, curve.amplitude[probe], "-" if alone else ":", color=KEY, label="backbone")
    if alone:
        ax.set_ylim(bottom=0)
        ax.grid(alpha=0.25)
        label_axis(ax.xaxis, "Frequency", "Hz")
        label_axis(ax.yaxis, f"Amplitude of {probe}", curve.free.probes[probe].unit)
    else:
        ax.set(**window)
        ax.legend(frameon=False)
    return ax
