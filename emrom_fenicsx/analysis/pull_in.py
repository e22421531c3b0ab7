"""The static path of one conductor's voltage, to where the device pulls in."""

from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, Reals
from ..errors import InputError, warn
from ..fe import Equilibrium, Problem, State, discretisation_of, equilibrium
from ..fe.discrete.problem import left_as_found
from ..fe.solve.doubts import MESH_REMEDY, REMEDY, disagreements
from ..fe.solve.path import Ending, Path, follow
from ..fe.solve.statics import capacitances_to
from ..fe.statement.declarations import dc_level
from ..fe.statement.statement import input_position
from ..pickling import PickledWithoutState
from ..rom.io.table import heading, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FREQUENCIES = 3
_PROBES_DRAWN = 2
# The path's first step tries this share of the voltage that the problem has.
_FIRST_SHARE = 0.4
_TITLES = {
    "fold": "Pull-in",
    "instability": "Loss of stability",
    "contact": "Contact",
    "mesh": "The air's mesh gives out",
}
# The distortion of the air's mesh may move the end of the path by this share without a warning.
_VOLTAGE_LIMIT = 0.01
_PANEL_INCHES, _MARGIN_INCHES = 2.0, 0.9


@dataclass(frozen=True, eq=False, repr=False)
class PullIn(PickledWithoutState):
    """The stable equilibria against a conductor's own voltage, and how they end, as `pull_in` gives them.

    Attributes
    ----------
    conductor : str
        The name of the input that was moved.
    kind : str
        "fold" for pull-in proper; "instability" where the device leaves the path sideways, as a comb's finger does;
        "contact" where a gap closes first; "mesh" where the air's mesh gives out first, so that the end of the device's
        own path is not known.
    state : State
        The state at the end. A pickle leaves it out.
    voltages : numpy.ndarray
        The conductor's voltage at each point of the path, in V.
    outputs : dict of numpy.ndarray
        Each output along the path, in SI: metres for a device's probes.
    capacitance : numpy.ndarray
        The conductor's own capacitance along the path, with the solid held still, in F.
    frequencies : numpy.ndarray
        The three lowest undamped frequencies, in Hz, with a row for each voltage.
    """

    conductor: str
    kind: Ending
    state: State
    voltages: Reals
    outputs: dict[str, Reals]
    capacitance: Reals
    frequencies: Reals
    _unit: str = ""
    _probe_units: dict[str, str] = field(default_factory=dict)

    @property
    def voltage(self) -> float | None:
        """The voltage at which the device pulls in, loses its stability or touches, in V. It is None for "mesh"."""
        return None if self.kind == "mesh" else self.reached

    @property
    def reached(self) -> float:
        """The voltage up to which the path was followed, in V."""
        return float(self.voltages[-1])

    @property
    def probes(self) -> dict[str, float]:
        """Each output at the end, in SI."""
        return {name: float(values[-1]) for name, values in self.outputs.items()}

    def __repr__(self) -> str:
        return f'PullIn({self.kind} at {self.reached:.6g} {self._unit} on "{self.conductor}", probes={self.probes})'

    def table(self) -> dict[str, Array]:
        """Give the path as columns.

        Returns
        -------
        dict of numpy.ndarray
            The voltage, the outputs, the capacitance and the frequencies, under headings that give their SI units.
        """
        columns = {heading("dc", self.conductor, self._unit): self.voltages}
        columns |= {heading("probe", name, unit): self.outputs[name] for name, unit in self._probe_units.items()}
        if len(self.capacitance):
            columns["capacitance (F)"] = self.capacitance
        return columns | {f"frequency {number} (Hz)": each for number, each in enumerate(self.frequencies.T, 1)}

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the columns of `table` to a CSV file.

        Parameters
        ----------
        path
            The file.
        """
        write_csv(path, self.table())

    def plot(self) -> "Figure":
        """Draw the first two probes, the capacitance and the lowest frequencies against the voltage.

        Returns
        -------
        matplotlib.figure.Figure
            A figure with those panels above one another.
        """
        # Matplotlib takes long to import, and most scripts draw nothing.
        from matplotlib.ticker import EngFormatter

        from ..rom.plot.axes import label_axis, new_figure, plain

        probes = list(self._probe_units.items())[:_PROBES_DRAWN]
        panels = [(f"Value of {name}", unit, {"": self.outputs[name]}) for name, unit in probes]
        if len(self.capacitance):
            panels.append(("Capacitance", "F", {"": self.capacitance}))
        hertz = EngFormatter("Hz", places=1)
        modes = {f"mode {k}, {hertz(each[0])}": each / each[0] for k, each in enumerate(self.frequencies.T, 1)}
        panels.append(("Relative frequency", "", modes))

        figure = new_figure(height=_MARGIN_INCHES + _PANEL_INCHES * len(panels))
        axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for ax, (quantity, unit, curves) in zip(axes, panels, strict=True):
            for label, values in curves.items():
                ax.plot(self.voltages, values, ".-", markersize=5, label=label or None)
            ax.axvline(self.reached, color="0.4", linestyle=":")
            ax.grid(alpha=0.25)
            label_axis(ax.yaxis, quantity, unit)
        axes[-1].set_ylim(bottom=0)
        axes[-1].legend(frameon=False, loc="lower left")
        label_axis(axes[-1].xaxis, f"DC on {self.conductor}", self._unit)
        axes[0].set_title(plain(f"{_TITLES[self.kind]} at {self.reached:.5g} {self._unit}"))
        figure.align_ylabels()
        return figure


def pull_in(problem: Problem, conductor: str | None = None) -> PullIn:
    """Move one conductor's DC voltage until the device has no stable equilibrium.

    Where the other conductors are all at one voltage, the path starts from there, and otherwise from the
    conductor's own.

    Parameters
    ----------
    problem
        The full model.
    conductor
        Its voltage moves away from the others', upward if all are equal. Any input can be named, and by default it is
        the first.

    Returns
    -------
    PullIn
        The static path, and the voltage at its end in V. An end that is no fold comes with a warning.

    Raises
    ------
    InputError
        If the problem has no such input.
    NoSolutionError
        If the path has no stable start, or is lost.
    """
    return pull_in_with_path(problem, conductor)[0]


def pull_in_with_path(problem: Problem, conductor: str | None, bias: Equilibrium | None = None) -> tuple[PullIn, Path]:
    """Return what `pull_in` does, and the path that it was made from. That may start from the problem's known bias."""
    if not problem.inputs:
        raise InputError("Pull-in needs a voltage to raise, and this problem has none. Use a formulation with a field.")
    name = conductor or next(iter(problem.inputs))
    with left_as_found(problem):
        return _pull_in(problem, name, bias)


def _pull_in(problem: Problem, name: str, bias: Equilibrium | None) -> tuple[PullIn, Path]:
    position = input_position(problem, name)
    other_levels = _other_levels(problem, name)
    if len(set(other_levels)) == 1 and other_levels[0] != dc_level(problem.inputs[name]):
        start = equilibrium(problem.with_dc({name: other_levels[0]}))
    else:
        start = bias or equilibrium(problem)
    distance = dc_level(problem.inputs[name]) - float(np.mean(other_levels))
    direction = np.zeros(len(problem.inputs))
    direction[position] = -1.0 if distance < 0 else 1.0

    def own_capacitance(state: Equilibrium) -> float:
        return capacitances_to(state, name)[name] if name in start.charges else 0.0

    path = follow(start, direction, first=_FIRST_SHARE * abs(distance) or 1.0, read=own_capacitance)
    result = _result(name, path)
    _warn_of_end(path, f'{result.reached:.4g} {problem.inputs[name].unit} on "{name}"')
    _warn_of_force(start, path)
    return result, path


def _warn_of_end(path: Path, where: str) -> None:
    if path.ending == "contact":
        warn(f"The static path has no fold: {path.cause} at {where}.")
    elif path.ending == "mesh":
        warn(f"The pull-in voltage is not known, since {path.cause} at {where}. {MESH_REMEDY}")
    elif path.ending == "instability":
        warn(f"The device loses its stability at {where}, sideways: in a motion that the voltage hardly loads.")
    share = path.doubt / path.points[-1].t
    if share > _VOLTAGE_LIMIT:
        warn(
            f"The end of the static path at {where} is uncertain by about {share:.1%}, which comes from the distortion "
            f"of the air's mesh. {REMEDY}"
        )


def _warn_of_force(start: Equilibrium, path: Path) -> None:
    """Cross-check the force that the path adds, which the equilibrium at its start could not show."""
    already_warned = disagreements(start, start.values)
    end = path.points[-1].state
    for number, message in disagreements(end, end.values - start.values, start).items():
        if number not in already_warned:
            warn(message)


def _other_levels(problem: Problem, name: str) -> list[float]:
    """Return the levels that an input moves away from: the other conductors' voltages, or else its own rest."""
    moved = problem.inputs[name]
    conductors = [each for each in problem.inputs.values() if each.charge is not None and each is not moved]
    if moved.charge is None or not conductors:
        return [moved.rest]
    return [dc_level(each) for each in conductors]


def _result(name: str, path: Path) -> PullIn:
    states = [each.state for each in path.points]
    problem = states[0].problem
    position = input_position(problem, name)
    omega_squared = np.array([each.omega_squared[:_FREQUENCIES] for each in path.points])
    return PullIn(
        conductor=name,
        kind=path.ending,
        state=states[-1],
        voltages=np.array([each.levels[position] for each in states]),
        outputs={probe: np.array([each.probes[probe] for each in states]) for probe in states[0].probes},
        capacitance=np.array([each.reading for each in path.points if problem.inputs[name].charge is not None]),
        frequencies=np.sqrt(omega_squared.clip(0)) / (2 * np.pi),
        _unit=problem.inputs[name].unit,
        _probe_units={probe: each.unit for probe, each in discretisation_of(problem).readings.outputs.items()},
    )
