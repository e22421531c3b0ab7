"""Pictures of meshes and fields, and files for ParaView. Under MPI all ranks call, and rank 0 gets the picture."""

from .animation import animate
from .paraview import write_paraview
from .pictures import Picture
from .subjects import field, mode, regions

__all__ = ["Picture", "animate", "field", "mode", "regions", "write_paraview"]
