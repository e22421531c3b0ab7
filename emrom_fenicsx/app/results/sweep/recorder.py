"""What a sweep keeps of each of its runs."""

from functools import partial

from ....analysis.pull_in import PullIn
from ....analysis.shapes import sketch
from ....fe import Equilibrium, Modes
from ....rom import ReducedModel
from ..recorder import Recorder
from .row import SHAPES_FILE, write_sketch


class RowRecorder(Recorder):
    """Keeps the summary, the curves and the reduced models, and in place of all fields a sketch of the modes."""

    def on_fields(self, bias: Equilibrium, modes: Modes | None) -> None:
        """Save the sketch of the modes."""
        self._show_modes(bias, modes)

    def _show_modes(self, bias: Equilibrium, modes: Modes | None) -> None:
        if modes is not None:
            self._results.write(SHAPES_FILE, partial(write_sketch, sketch=sketch(modes)))

    def _draw_end(self, path: PullIn) -> None:
        """Draw nothing."""

    def _save_fields(self, model: ReducedModel) -> None:
        """Save nothing."""
