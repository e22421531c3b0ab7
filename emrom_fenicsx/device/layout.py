"""A mask layout with its stack of layers, from which a device is made without a mesh of the user's."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ..errors import InputError
from ..meshing.layout import groups
from ..meshing.layout.stack import Layer, Recipe
from ..ranks import on_first_rank
from .gas import Gas
from .heat import Heat
from .parts import Air, Conductor, Dielectric, Load, Probe, Solid, Support

if TYPE_CHECKING:
    import gdstk
    from mpi4py import MPI

    from ..fe import Damping
    from .device import Device


@dataclass(frozen=True)
class Layout:
    """A mask layout and the layers that a process makes of it. All lengths are in metres.

    Parameters
    ----------
    source
        The path of a GDSII, OASIS or DXF file, or a `Cell` or `Library` of gdstk. Only the first rank reads it.
    layers
        Each `Layer` by its name, from the bottom up.
    cell
        The cell to take. By default, the only top cell.
    unit
        The length of one unit of the drawing's coordinates. By default the file's own, or else a micrometre.
    model
        `"plan"` for the moving layer seen from above, in plane stress and without fringing fields, or `"3d"`.
    window
        `(x0, y0, x1, y1)`, to take only a part of the drawing. Whatever it cuts is clamped there.
    symmetry
        Planes in which the device and its motion mirror, such as `{"y": 0.0}`. Only their upper side is meshed.
    nested_holes
        In DXF, whether a closed outline that lies wholly inside another of its layer is a hole.

    Raises
    ------
    InputError
        If there is no layer, a layer is named "air" or "gas", or the unit, the model, the window or a plane is wrong.
    """

    source: "str | os.PathLike[str] | gdstk.Cell | gdstk.Library"
    layers: Mapping[str, Layer]
    _: KW_ONLY
    cell: str | None = None
    unit: float | None = None
    model: Literal["plan", "3d"] = "plan"
    window: Sequence[float] | None = None
    symmetry: Mapping[str, float] = field(default_factory=dict)
    nested_holes: bool = True

    def __post_init__(self) -> None:
        if not self.layers:
            raise InputError("A layout needs a layer at least. Add [layer.<name>] with its mask and its thickness.")
        for name in set(self.layers) & {groups.AIR, groups.GAS}:
            raise InputError(f'"{name}" is the name of what surrounds the layers. Give the layer another.')
        if self.unit is not None and (isinstance(self.unit, str) or not 0 < self.unit < math.inf):
            raise InputError(f"The unit is {self.unit!r}. Give it in metres, such as 1e-6.")
        if self.model not in ("plan", "3d"):
            raise InputError(f'The model is "{self.model}". It must be "plan" or "3d".')
        box = self.window
        if box is not None and not (len(box) == 4 and all(0 < box[k + 2] - box[k] < math.inf for k in (0, 1))):
            raise InputError("The window is [x0, y0, x1, y1], with x1 above x0 and y1 above y0.")
        if not set(self.symmetry) <= {"x", "y"} or not all(map(math.isfinite, self.symmetry.values())):
            raise InputError("The symmetry gives the places of planes normal to x or y, such as { y = 0 }.")

    def device(
        self,
        solids: Mapping[str, Solid],
        *,
        conductors: Mapping[str, Conductor] | None = None,
        dielectrics: Mapping[str, Dielectric] | None = None,
        air: Air | bool = True,
        supports: Mapping[str, Support] | None = None,
        probes: Mapping[str, Probe] | None = None,
        loads: Mapping[str, Load] | None = None,
        damping: "Damping | None" = None,
        heat: Heat | None = None,
        gas: Gas | None = None,
        degree: int = 2,
        comm: "MPI.Intracomm | None" = None,
    ) -> "Device":
        """Etch and mesh the layout, and return its device. Every rank must make the call.

        Parameters
        ----------
        solids
            The `Solid` of each layer that may move, by the layer's name.
        conductors
            The conductors by name, each with a `point`, a `label` or a `mask`. If there are any, the conducting islands
            that none of them picks are rigid, and make one more at 0 V, which is named "ground".
        dielectrics
            The `Dielectric` of each insulating layer that does not move.
        air
            False leaves the field to the insulators alone. `Air("air", ...)` sets its permittivity and its layer.
        supports
            Supports besides the anchors, on boundaries such as "silicon top".
        probes
            The probes. A point without z lies at the mid-height of the thickest moving layer there.
        loads, damping, heat, gas, degree
            As for `Device`. Each moving layer has the boundaries "<layer> walls", and in 3D "top" and "bottom" too.
        comm
            The ranks that share the mesh. By default, all ranks of the job.

        Returns
        -------
        Device
            The device, which for a plan is 2D and as deep as its layer is thick.

        Raises
        ------
        InputError
            If the layout cannot be read or is too large, a cell or a layer is unknown, a conductor is on no island or
            shares one, nothing holds a moving island, or the etch removes a spring.
        """
        from mpi4py import MPI  # These are loaded only now, so that a case is checked at once.

        from ..meshing.layout.files.drawing import read_hierarchy
        from ..meshing.reading import divided
        from .construction import Construction
        from .physics import Physics

        comm = comm or MPI.COMM_WORLD
        hierarchy = on_first_rank(comm, lambda: read_hierarchy(self.source, self.unit))
        physics = Physics(
            solids=solids,
            conductors=conductors or {},
            dielectrics=dielectrics or {},
            air=air if isinstance(air, Air) else Air(groups.AIR) if air else None,
            supports=supports or {},
            probes=probes or {},
            loads=loads or {},
            damping=damping,
            heat=heat,
            gas=gas,
        )
        name = Path(self.source).name if isinstance(self.source, str | os.PathLike) else "the layout"
        construction = Construction(name, hierarchy, recipe_of(self), physics, comm)
        return construction.device_on(divided(construction.whole(), comm, name), degree)


def recipe_of(layout: Layout) -> Recipe:
    """Return the part of a recipe that a layout gives."""
    return Recipe(
        layers=layout.layers,
        model=layout.model,
        cell=layout.cell,
        window=None if layout.window is None else tuple(layout.window),
        symmetry=layout.symmetry,
        nested_holes=layout.nested_holes,
    )
