"""The static path of one conductor's voltage, to where the device pulls in."""

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, Reals
from ..errors import InputError, warn
from ..fe import Equilibrium, Problem, State, equilibrium
from ..fe.solve.path import Ending, follow
from ..rom.io.table import heading, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FREQUENCIES = 3


@dataclass(frozen=True, eq=False, repr=False)
class PullIn:
    """The stable equilibria against a conductor's own voltage, and how they end.

    `kind` is "fold" for pull-in proper, "instability" where the device leaves the path sideways, as a
    comb's finger does, and "contact" where a gap closes or the air's cells collapse first.
    """

    conductor: str
    kind: Ending
    state: State
    """At the end."""
    voltages: Reals
    outputs: dict[str, Reals]
    capacitance: Reals
    """The conductor's own, with the solid held still."""
    frequencies: Reals
    """The lowest, undamped, in Hz: a row for each voltage."""

    @property
    def voltage(self) -> float:
        return float(self.voltages[-1])

    @property
    def probes(self) -> dict[str, float]:
        """At the end."""
        return {name: float(values[-1]) for name, values in self.outputs.items()}

    def __repr__(self) -> str:
        return f'PullIn({self.kind} at {self.voltage:.6g} {self._unit} on "{self.conductor}", probes={self.probes})'

    def table(self) -> dict[str, Array]:
        columns = {heading("dc", self.conductor, self._unit): self.voltages}
        columns |= {heading("probe", name, unit): self.outputs[name] for name, unit in self._probe_units.items()}
        columns |= {"capacitance (F)": self.capacitance} if len(self.capacitance) else {}
        return columns | {f"frequency {k} (Hz)": each for k, each in enumerate(self.frequencies.T, 1)}

    def to_csv(self, path: str | PathLike[str]) -> None:
        write_csv(path, self.table())

    def plot(self) -> "Figure":
        """The probes, the capacitance and the lowest frequencies, above one another."""
        from matplotlib.ticker import EngFormatter

        from ..rom.plot.axes import label_axis, new_figure, plain

        panels = [
            (f"Value of {name}", unit, {"": self.outputs[name]}) for name, unit in list(self._probe_units.items())[:2]
        ]
        hertz = EngFormatter("Hz", places=1)
        modes = {f"mode {k}, {hertz(each[0])}": each / each[0] for k, each in enumerate(self.frequencies.T, 1)}
        panels += [("Capacitance", "F", {"": self.capacitance})] if len(self.capacitance) else []
        panels.append(("Relative frequency", "", modes))
        figure = new_figure(height=0.9 + 2 * len(panels))
        axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for ax, (quantity, unit, curves) in zip(axes, panels, strict=True):
            for label, values in curves.items():
                ax.plot(self.voltages, values, ".-", markersize=5, label=label or None)
            ax.axvline(self.voltage, color="0.4", linestyle=":")
            ax.grid(alpha=0.25)
            label_axis(ax.yaxis, quantity, unit)
        axes[-1].set_ylim(bottom=0)
        axes[-1].legend(frameon=False, loc="lower left")
        label_axis(axes[-1].xaxis, f"DC on {self.conductor}", self._unit)
        event = {"fold": "Pull-in", "instability": "Loss of stability"}.get(self.kind, "Contact")
        axes[0].set_title(plain(f"{event} at {self.voltage:.5g} {self._unit}"))
        figure.align_ylabels()
        return figure

    @property
    def _unit(self) -> str:
        return self.state.problem.inputs[self.conductor].unit

    @property
    def _probe_units(self) -> dict[str, str]:
        return {name: each.unit for name, each in self.state.problem._assembler.readings.outputs.items()}


def pull_in(problem: Problem, conductor: str | None = None) -> PullIn:
    """Move a conductor's DC voltage away from the others', upward if all are equal, until equilibrium ends.

    Any input of the problem can be named; by default it is the first. Where the other conductors are all at one
    voltage, the path starts from there, and otherwise from the conductor's own.
    """
    if not problem.inputs:
        raise InputError("Pull-in needs a voltage to raise, and this problem has none. Use a formulation with a field.")
    name = conductor or next(iter(problem.inputs))
    position = problem._position(name)
    moved = problem.inputs[name]
    terminals = [each for each in problem.inputs.values() if each.charge is not None and moved.charge is not None]
    others = [each._level for each in terminals if each is not moved] or [moved.rest]
    start = equilibrium(problem.with_dc({name: others[0]}) if len(set(others)) == 1 else problem)
    distance = moved._level - float(np.mean(others))
    direction = np.where(np.arange(len(problem.inputs)) == position, -1.0 if distance < 0 else 1.0, 0.0)
    path = follow(start, direction, first=abs(distance) or 1.0)

    states = [each.state for each in path.stations]
    squares = np.array([each.squares[:_FREQUENCIES] for each in path.stations])
    own = list(start.charges).index(name) if name in start.charges else None
    matrices = (Equilibrium(each.problem, each.values, each.levels).capacitance() for each in states if own is not None)
    result = PullIn(
        name,
        path.ending,
        states[-1],
        np.array([each.levels[position] for each in states]),
        {probe: np.array([each.probes[probe] for each in states]) for probe in start.probes},
        np.array([each[own, own] for each in matrices if each is not None]),
        np.sqrt(squares.clip(0)) / (2 * np.pi),
    )
    where = f'{result.voltage:.4g} {moved.unit} on "{name}"'
    if path.ending == "contact":
        warn(f"The static path has no fold: {problem.clearances[states[-1]._clearance[1]].failure} at {where}.")
    elif path.ending == "instability":
        warn(f"The device loses its stability at {where}, sideways: in a motion that the voltage hardly loads.")
    return result
