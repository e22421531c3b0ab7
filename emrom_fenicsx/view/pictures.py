"""A picture, and the ways to show it.

Matplotlib and PyVista are imported only when they draw, which saves start-up time.
"""

from __future__ import annotations

import io
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

from .drawing import Drawing

if TYPE_CHECKING:
    import pyvista
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Picture(Drawing):
    """A picture of a mesh or a field, as `regions`, `field` and `mode` return it.

    It shows itself as the last value of a Jupyter cell. Under MPI only rank 0 has anything to show.

    A thin device is stretched across its thin axes by a round factor, which the picture states. The ticks keep the
    true lengths. In 3D the air is seen from within: its near walls are left out.

    A 2D picture is drawn by Matplotlib and needs no OpenGL. A 3D picture is rendered by PyVista in a separate
    process, through EGL or OSMesa.
    """

    def __repr__(self) -> str:
        return f"Picture({self.title!r}, {self.tdim}D)"

    def figure(self) -> Figure | None:
        """Draw the picture as a Matplotlib figure.

        Returns
        -------
        matplotlib.figure.Figure or None
            The figure. It is None on all ranks but the first, and in 3D where there is no OpenGL.

        Warns
        -----
        ResultWarning
            If a 3D picture cannot be rendered.
        """
        from .figures import figures

        return next(figures([self]), None)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the picture to a file. Nothing is written where `figure` gives None.

        Parameters
        ----------
        path
            The file. Its suffix chooses among the formats that Matplotlib has, such as `.png`, `.pdf` and `.svg`.

        Warns
        -----
        ResultWarning
            If a 3D picture cannot be rendered.
        """
        figure = self.figure()
        if figure is not None:
            figure.savefig(path)

    def plotter(self, **options: object) -> pyvista.Plotter:
        """Return the picture as a PyVista scene, to turn and zoom. It needs OpenGL in this process.

        Parameters
        ----------
        **options
            The arguments of `pyvista.Plotter`.

        Returns
        -------
        pyvista.Plotter
            The scene, with its title and its colour bar or legend. Call its `show()`.
        """
        from .scenes import annotated_plotter

        return annotated_plotter(self, **options)

    def _repr_png_(self) -> bytes | None:
        """Return the image that Jupyter shows."""
        figure = self.figure()
        if figure is None:
            return None
        stream = io.BytesIO()
        figure.savefig(stream, format="png")
        return stream.getvalue()
