"""The top level of a case file: its tables, and the checks that span more than one of them."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from ...device.parts import Support
from ...dpim.monomials import Truncation
from ...errors import InputError
from ...limits import MOST_MONOMIALS
from ...meshing.text import did_you_mean
from .analysis_tables import ModesTable, PullInTable, ResponseTable, RomTable, SolverTable, TuningTable
from .device_tables import (
    AirTable,
    BoxTable,
    ConductorTable,
    DampingTable,
    DielectricTable,
    FilmTable,
    GasTable,
    HeatTable,
    LoadTable,
    MeshTable,
    ProbeTable,
)
from .layout_tables import LayerTable, LayoutTable
from .schema import FileName, Integer, Table
from .solid_table import SolidTable

FORMAT = 1
"""The version of the case file's format."""

_NO_GEOMETRY = "The table [mesh] is missing. For a mask layout, give [layout] in its place."


class Tables(Table):
    """All that a case file holds. `Case` describes the attributes."""

    format: Integer = FORMAT
    formulation: FileName
    mesh: MeshTable | None = None
    layout: LayoutTable | None = None
    layer: dict[str, LayerTable] = Field(default_factory=dict)
    region: dict[str, BoxTable] = Field(default_factory=dict)
    boundary: dict[str, BoxTable] = Field(default_factory=dict)
    solid: Annotated[dict[str, SolidTable], Field(min_length=1)]
    air: AirTable | None = None
    dielectric: dict[str, DielectricTable] = Field(default_factory=dict)
    support: dict[str, Support] = Field(default_factory=dict)
    conductor: dict[str, ConductorTable] = Field(default_factory=dict)
    load: dict[str, LoadTable] = Field(default_factory=dict)
    damping: DampingTable = Field(default_factory=DampingTable)
    heat: HeatTable | None = None
    gas: GasTable | None = None
    film: dict[str, FilmTable] = Field(default_factory=dict)
    probe: dict[str, ProbeTable] = Field(default_factory=dict)
    modes: ModesTable | None = None
    rom: RomTable | None = None
    response: ResponseTable | None = None
    pull_in: PullInTable | None = None
    tuning: TuningTable | None = None
    solver: SolverTable = Field(default_factory=SolverTable)

    @property
    def swept(self) -> dict[str, tuple[str, ...]]:
        """The names of the conductors whose voltage an analysis changes together, by the analysis's table.

        The keys are `"pull_in"` and `"tuning"`, each only if the case has that table.
        """
        swept: dict[str, tuple[str, ...]] = {}
        if self.pull_in:
            swept["pull_in"] = (self.pull_in.conductor,)
        if self.tuning:
            swept["tuning"] = self.tuning.conductor
        return swept

    @model_validator(mode="before")
    @classmethod
    def _describes_a_device(cls, given: object) -> object:
        """Ask a case that has no device at all for its geometry first."""
        if isinstance(given, dict) and not given.keys() & {"mesh", "layout", "solid"}:
            raise InputError(_NO_GEOMETRY)
        return given

    @model_validator(mode="after")
    def _has_mesh_or_layout(self) -> Self:
        if self.mesh and self.layout:
            raise InputError("It has both [mesh] and [layout]. Give one or the other.")
        if self.layout:
            self.layout.build(self.layer, Path(self.layout.file), unit=1.0)
            for name in self.region:
                raise InputError(f"[region.{name}] needs a [mesh]. In a layout, each layer is a region.")
        elif not self.mesh:
            raise InputError(_NO_GEOMETRY)
        elif self.layer:
            raise InputError(f"[layer.{next(iter(self.layer))}] needs a [layout], and the case has a [mesh].")
        for name, each in self.conductor.items():
            if ((each.point, each.label, each.mask) == (None, None, None)) == bool(self.layout):
                needs = "a point, a label or a mask" if self.layout else "a region, a boundary or faces"
                raise InputError(f"[conductor.{name}] needs {needs} with a {'[layout]' if self.layout else '[mesh]'}.")
        return self

    @model_validator(mode="after")
    def _sweeps_known_conductors(self) -> Self:
        for table, names in self.swept.items():
            for name in names:
                if name not in self.conductor:
                    raise InputError(
                        f'[{table}] names "{name}", which is not a conductor.{did_you_mean(name, self.conductor)}\n'
                        f"The conductors are: {', '.join(self.conductor) or 'none'}."
                    )
                if self.conductor[name].charge is not None:
                    raise InputError(
                        f'[{table}] names "{name}", which floats, and so has no voltage to set. Name another '
                        "conductor, or give this one a dc in place of its charge."
                    )
        return self

    @model_validator(mode="after")
    def _films_have_gas(self) -> Self:
        if self.film and not self.gas:
            raise InputError(f"[film.{next(iter(self.film))}] has no gas in it. Add [gas] with its pressure.")
        return self

    @model_validator(mode="after")
    def _has_few_enough_monomials(self) -> Self:
        if self.rom is None or self.rom.order == "auto":
            return self
        # Tuning adds one group of one parameter, the swept voltage, with an order of its own.
        parameter_groups = ((1, self.tuning.order),) if self.tuning else ()
        truncation = Truncation(self.rom.order, self.rom.forcing_order or 0, parameter_groups=parameter_groups)
        count = truncation.count(len(self.rom.masters))
        if count > MOST_MONOMIALS:
            raise InputError(
                f"[rom] asks for {count:,} monomials, which is past the limit of {MOST_MONOMIALS:,}. "
                "Lower the order, or use fewer masters."
            )
        return self


def geometry_table(tables: Tables) -> MeshTable | LayoutTable:
    """Return whichever of `[mesh]` and `[layout]` a case has. Both have a file, a degree and a tolerance."""
    table = tables.mesh or tables.layout
    assert table is not None
    return table
