"""The tables of a case that begins from a mask layout."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from ... import device
from .device_tables import Degree, Tolerance, Unit
from .schema import Boolean, FileName, Length, Number, PartTable, SignedLength, Table, Text


class LayerTable(PartTable):
    """`[layer.<name>]`: one layer of the process."""

    mask: Text | None = None
    thickness: Length
    bottom: SignedLength | None = None
    etch_bias: SignedLength = 0.0
    anchor: Text | None = None
    undercut: Length | None = None

    def build(self) -> device.Layer:
        """Return the layer."""
        return device.Layer(**dict(self))


class LayoutTable(Table):
    """`[layout]`: the file, the part of it to take, and the model to make. Places stay in the layout's unit."""

    file: FileName
    cell: Text | None = None
    unit: Unit | None = None
    model: Literal["plan", "3d"] = "plan"
    window: Annotated[tuple[Number, ...], Field(min_length=4, max_length=4)] | None = None
    symmetry: dict[str, Number] = Field(default_factory=dict)
    nested_holes: Boolean = True
    air: Boolean = True
    degree: Degree = 2
    tolerance: Tolerance | None = None

    def build(self, layers: Mapping[str, LayerTable], file: Path, unit: float) -> device.Layout:
        """Return the layout of a file, whose unit is so many metres."""
        return device.Layout(
            file,
            {name: table.build() for name, table in layers.items()},
            cell=self.cell,
            unit=self.unit,
            model=self.model,
            window=self.window and [each * unit for each in self.window],
            symmetry={axis: place * unit for axis, place in self.symmetry.items()},
            nested_holes=self.nested_holes,
        )
