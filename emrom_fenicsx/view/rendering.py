"""Render 3D pictures off-screen in a process of their own, since VTK crashes where it finds no OpenGL."""

import os
import pickle
import subprocess
import sys
from collections.abc import Sequence

from ..arrays import Array
from ..errors import warn
from .drawing import Drawing

PIXELS = (1008, 756)
"""The width and the greatest height of a picture, without its frame."""


def render(drawings: Sequence[Drawing]) -> list[Array]:
    """Return an image for each drawing.

    The list is empty for 2D drawings, on all ranks but the first, and, with a warning, if rendering fails.
    """
    if not drawings or not drawings[0].layers or drawings[0].tdim == 2:
        return []
    # The renderer finds the same modules as this process. With -P, none in the working directory shadows them.
    renderer = subprocess.run(
        [sys.executable, "-P", "-m", f"{__package__}.scenes"],
        input=pickle.dumps((drawings, PIXELS)),
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
    )
    if renderer.returncode == 0:
        return pickle.loads(renderer.stdout)
    warn(
        f"The 3D pictures are left out, because PyVista could not render{_reason(renderer)}. "
        "It needs EGL or OSMesa (on Debian and Ubuntu: apt-get install libosmesa6). The results are not affected."
    )
    return []


def _reason(renderer: subprocess.CompletedProcess[bytes]) -> str:
    """Return the last line of a failed renderer's error, in brackets. One that a signal killed gives no reason."""
    lines = renderer.stderr.decode(errors="replace").strip().splitlines()
    was_killed = renderer.returncode < 0
    return "" if was_killed or not lines else f" ({lines[-1]})"
