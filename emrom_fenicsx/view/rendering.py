"""Render 3D pictures off-screen in a process of their own, since VTK crashes where it finds no OpenGL."""

import os
import pickle
import subprocess
import sys
from collections.abc import Sequence

from ..arrays import Array
from ..errors import warn
from .pictures import Picture

PIXELS = (1008, 756)


def render(pictures: Sequence[Picture]) -> list[Array]:
    """An image for each picture; none for 2D pictures, on ranks but the first, and, with a warning, on failure."""
    if not pictures or not pictures[0].layers or pictures[0].tdim == 2:
        return []
    renderer = subprocess.run(
        [sys.executable, "-P", "-m", f"{__package__}.scenes"],
        input=pickle.dumps((pictures, PIXELS)),
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
    )
    if not renderer.returncode:
        return pickle.loads(renderer.stdout)
    last_words = renderer.stderr.decode(errors="replace").strip().splitlines()[-1:] if renderer.returncode > 0 else []
    warn(
        f"The 3D pictures are left out, because PyVista could not render{''.join(f' ({x})' for x in last_words)}. "
        "It needs EGL or OSMesa (on Debian and Ubuntu: apt-get install libosmesa6). The results are not affected."
    )
    return []
