"""The reduced equations, for reading."""

from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Equations:
    """A model's reduced equations, which print as text and show as mathematics in Jupyter.

    `ReducedModel.equations` returns them. Time is in seconds. A legend gives the parameters, and each probe to first
    order, which fixes the scale of z.

    Attributes
    ----------
    text
        The equations in Python's syntax, with one term on each line and the legend in comments.
    latex
        The same as an `aligned` environment of LaTeX, without dollar signs around it.
    """

    text: str
    latex: str

    def __repr__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        """Return the displayed formula that Jupyter shows."""
        return f"$${self.latex}$$"
