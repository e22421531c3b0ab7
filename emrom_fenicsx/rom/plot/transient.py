"""The picture of a transient's envelope."""

from matplotlib.axes import Axes

from ..core.probes import probe_name
from ..transient.envelope import Envelope
from .axes import label_axis, new_figure


def plot_transient(envelope: Envelope, probe: str | None, ax: Axes | None) -> Axes:
    """A probe's amplitude: against time for a ring-down; against frequency, as over a response, for a sweep."""
    model, carrier = envelope.motion.model, envelope.motion.carrier
    probe = probe_name(model, probe)
    ax = ax or new_figure().add_subplot()
    if carrier.drive and carrier.start != carrier.stop:
        label = "swept up" if carrier.start < carrier.stop else "swept down"
        ax.plot(envelope.frequency, envelope.amplitude[probe], linewidth=1, label=label)
        ax.legend(frameon=False)
        label_axis(ax.xaxis, "Drive frequency", "Hz")
    else:
        ax.plot(envelope.time, envelope.amplitude[probe])
        label_axis(ax.xaxis, "Time", "s")
    ax.set_ylim(0, max(ax.get_ylim()[1], 1.05 * float(envelope.amplitude[probe].max())))
    ax.grid(alpha=0.25)
    label_axis(ax.yaxis, f"Amplitude of {probe}", model.probes[probe].unit)
    return ax
