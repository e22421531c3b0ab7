"""The reduced equations, for reading."""

from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Equations:
    """Equations that print as text, and show as mathematics in Jupyter."""

    text: str
    latex: str

    def __repr__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"
