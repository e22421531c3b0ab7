"""The picture of a transient's envelope."""

from matplotlib.axes import Axes

from ..core.probes import drawn_probe
from ..transient.envelope import Envelope
from .axes import label_axis, new_figure
from .style import GRID_ALPHA

# The amplitude's axis reaches at least this far, over the largest amplitude, so that the curve clears the frame.
_HEADROOM = 1.05


def plot_transient(envelope: Envelope, probe: str | None, ax: Axes | None) -> Axes:
    """Draw a probe's amplitude against the drive's frequency if that is swept, and otherwise against time."""
    model = envelope.motion.model
    carrier = envelope.motion.carrier
    probe = drawn_probe(model, probe)
    amplitude = envelope.amplitude[probe]
    if ax is None:
        ax = new_figure().add_subplot()

    is_swept = carrier.drive != 0 and carrier.start != carrier.stop
    if is_swept:
        label = "swept up" if carrier.start < carrier.stop else "swept down"
        ax.plot(envelope.frequency, amplitude, linewidth=1, label=label)
        ax.legend(frameon=False)
        label_axis(ax.xaxis, "Drive frequency", "Hz")
    else:
        ax.plot(envelope.time, amplitude)
        label_axis(ax.xaxis, "Time", "s")

    _, top = ax.get_ylim()
    ax.set_ylim(0, max(top, _HEADROOM * float(amplitude.max())))
    ax.grid(alpha=GRID_ALPHA)
    label_axis(ax.yaxis, f"Amplitude of {probe}", model.probes[probe].unit)
    return ax
