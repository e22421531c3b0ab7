"""A case, and the device and problem that it describes.

Whatever loads DOLFINx or is seldom needed is imported inside the method that uses it, so that a case loads at once.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import PrivateAttr, ValidationError

from ...device.piezoelectrics import DENSITIES
from ...errors import InputError
from ...meshing.formats import FILE_LIMIT, source_files
from ...meshing.layout.groups import AIR
from ...meshing.text import about, check_file
from . import formulations
from .fingerprint import fingerprint
from .messages import fault_messages
from .source import merged, read_tables
from .tables import FORMAT, Tables, geometry_table

if TYPE_CHECKING:
    from mpi4py import MPI

    from ...device import Device
    from ...fe import Problem
    from .geometry import Geometry


class _Origin(NamedTuple):
    """The file that a case was read from, and its tables as they were written, with the overrides merged."""

    path: Path
    tables: dict[str, object]


class Case(Tables):
    """A checked case, as `load_case` returns it.

    Its attributes are named as the tables and keys of the file, as in `case.conductor["beam"].dc`, and cannot be
    changed. Quantities are in SI, with frequencies in Hz and angles in radians. The exceptions are points and boxes,
    which are in the unit of the mesh or the layout, and a load's `dc` and `ac`, which stay as they were written.

    Attributes
    ----------
    format : int
        The version of the file's format.
    formulation : str
        The name of an installed formulation, or the path of a `.py` file that defines `formulation(device)`.
    mesh
        `[mesh]`, or None: `file`, `facet_file`, `unit` in m, `parameters`, `depth` in m, `plane_stress`, `degree` and
        `tolerance`.
    layout
        `[layout]`, or None: `file`, `cell`, `unit` in m, `model`, `window`, `symmetry`, `nested_holes`, `air`, `degree`
        and `tolerance`.
    layer
        Each `[layer.<name>]`, by name: `mask`, `anchor`, and `thickness`, `bottom`, `etch_bias` and `undercut` in m.
    region, boundary
        The tables `[region.<name>]` and `[boundary.<name>]` by name, each with the corners of its `box`.
    solid
        Each `[solid.<region>]`, by region: its elastic keys, with moduli in Pa, `density` in kg/m³, `prestress` in Pa,
        `kinematics`, the relative `permittivity` as a tuple, a piezoelectric's `elastic`, `coupling` and `poling`, and
        `expansion`, `conductivity` and `heat_capacity` in SI.
    air
        `[air]`, or None: `region`, the relative `permittivity`, and `layer`, as tags or as a thickness in m.
    dielectric
        Each `[dielectric.<region>]`, by region: the relative `permittivity`.
    support
        `"clamped"` or `"symmetry"`, by boundary.
    conductor
        Each `[conductor.<name>]`, by name: `region`, `boundary`, `faces`, `gap` in m, `coating`, `dc` and `ac` in V,
        `phase`, `charge` in C, and in a layout `point` as a tuple of points, `label`, `mask`, `layer` and `rigid`.
    load
        Each `[load.<name>]`, by name: `kind`, `boundary`, `direction`, `point`, `dc`, `ac` and `phase`.
    damping
        `[damping]`: `alpha` in 1/s, `beta` in s, and `quality`.
    heat
        `[heat]`, or None: `temperature` in K.
    gas
        `[gas]`, or None: `pressure` in Pa, `viscosity` in Pa s, and `mean_free_path` in m.
    film
        Each `[film.<name>]`, by name: `faces`, and `gap` in m.
    probe
        Each `[probe.<name>]`, by name: `point` and `direction`.
    modes
        `[modes]`, or None: `count`, and `near` in Hz.
    rom
        `[rom]`, or None: `masters`, `order`, `forcing_order`, `drive_ratio`, `style`, `tolerance` and `rational`, as
        `reduce` takes them. `[response]` and `[tuning]` imply one with its defaults. Automatic `masters` print as
        `auto`, and `reduce` takes them for that. To other code they are the tuple `(1,)`.
    response
        `[response]`, or None: `frequencies`, the lower and the upper end of the drive's window in Hz.
    pull_in
        `[pull_in]`, or None: `conductor`.
    tuning
        `[tuning]`, or None: `conductor`, as a tuple of names, `order`, and `voltages` in V.
    solver
        `[solver]`: `method` and `petsc_options`.
    """

    _origin: _Origin = PrivateAttr()

    def model_post_init(self, context: object, /) -> None:
        """Keep the origin, which `load_case` passes as the context of the validation. Pydantic calls this."""
        if isinstance(context, _Origin):
            self._origin = context

    def __repr__(self) -> str:
        return f"<Case {self.path.name}: {self.formulation} on {self.mesh_file.name}>"

    __str__ = __repr__

    @property
    def path(self) -> Path:
        """The absolute path of the case file. The paths in the case are relative to its folder."""
        return self._origin.path

    @property
    def mesh_file(self) -> Path:
        """The absolute path of the mesh file, or of the layout."""
        return mesh_files(self)["file"]

    def device(self, comm: "MPI.Intracomm | None" = None) -> "Device":
        """Read the mesh, or mesh the layout, and return the device that the case describes on it.

        Parameters
        ----------
        comm
            The ranks that share the mesh, all of which must call this. By default, all ranks of the job.

        Returns
        -------
        Device
            The device, in SI.

        Raises
        ------
        InputError
            If the mesh cannot be read, or the tables do not make a device.
        """
        from mpi4py import MPI

        geometry = geometry_of(self, comm or MPI.COMM_WORLD)
        return geometry.device(geometry.whole())

    def problem(self, device: "Device | None" = None) -> "Problem":
        """Apply the case's formulation to a device, and return the full model.

        Parameters
        ----------
        device
            By default the case's own, whose mesh is then read on all ranks of the job.

        Returns
        -------
        Problem
            The full model, with the linear solvers of `[solver]`.

        Raises
        ------
        InputError
            If the formulation does not load, does not suit the device or returns no `Problem`, or if `[pull_in]` or
            `[tuning]` would change the voltage between two conductors that touch.
        """
        from ...fe import Problem

        device = device or self.device()
        with about(self.path.name):
            formulation = formulations.load(self.formulation, self.path.parent)
            problem = formulation(device)
            if not isinstance(problem, Problem):
                raise InputError(
                    f"The formulation {self.formulation} returned {type(problem).__name__}, not a Problem."
                )
            self._check_sweeps(device, problem)
        return problem.with_solver(self.solver.method, self.solver.petsc_options)

    def as_toml(self) -> str:
        """Return the text of the case, as a run saves it in `case.toml`.

        Returns
        -------
        str
            TOML with the overrides merged, and with absolute paths, so that it runs from any folder. Quantities keep
            the units that they were written in.
        """
        import tomli_w

        resolved = {
            "format": FORMAT,
            "formulation": str(self._formulation_file or self.formulation),
            _file_table(self): {key: str(file) for key, file in mesh_files(self).items()},
        }
        written = {"format": FORMAT, **self._origin.tables}  # The format comes first in the text.
        return tomli_w.dumps(merged(written, resolved))

    def fingerprint(self) -> str:
        """Return a hash of all that decides the answer.

        It covers the values of the case, the mesh with the files that it draws on, and a formulation's `.py` file.
        Comments, the spelling of units and the folder do not change it, nor do the keys that a later version adds.

        Returns
        -------
        str
            A SHA-256 hash in hexadecimal, as in `summary.json`.
        """
        return _fingerprint_of(self, as_released=False)

    @property
    def _formulation_file(self) -> Path | None:
        """The absolute path of the formulation, or None if it is an installed one."""
        return self.path.parent / self.formulation if formulations.is_file(self.formulation) else None

    def _check_sweeps(self, device: "Device", problem: "Problem") -> None:
        """Refuse an analysis that changes the voltage of only one of two conductors that touch."""
        from ...device.device import meshes_surroundings, touching_conductors

        # A conductor with faces is part of the model's mesh only if the air is.
        is_air_meshed = meshes_surroundings(device, problem)
        meshed = [
            name
            for name, each in device.conductors.items()
            if each.moves
            or (name in problem.inputs and each.boundary is not None and (is_air_meshed or not each.faces))
        ]
        for table, swept in self.swept.items():
            for first, second in touching_conductors(device, meshed):
                if (first in swept) != (second in swept):
                    raise InputError(
                        f'[{table}] changes the voltage between "{first}" and "{second}", which touch. '
                        "Make them one conductor, with a list of their tags."
                    )


def has_fingerprint(case: Case, recorded: object) -> bool:
    """Return whether a run's fingerprint is a case's. The first release left out some files that a script reads."""
    return any(recorded == _fingerprint_of(case, as_released) for as_released in (False, True))


def _fingerprint_of(case: Case, as_released: bool) -> str:
    named = mesh_files(case)
    file_keys = [f"{_file_table(case)}.{key}" for key in named]
    files = [source for file in named.values() for source in source_files(file, as_released)]
    if formulations.is_file(case.formulation):
        file_keys.append("formulation")
        files.append(case.path.parent / case.formulation)
    return fingerprint(case, files, file_keys)


def written_tables(case: Case) -> dict[str, Any]:
    """Return the tables of a case as they were written, with the overrides merged."""
    return dict(case._origin.tables)  # noqa: SLF001  As a method, this function would be a public name of `Case`.


def geometry_of(case: Case, comm: "MPI.Intracomm") -> "Geometry":
    """Return the mesh file of a case, or its layout, which is then read and etched. It is collective."""
    from .geometry import Geometry

    return Geometry(case, case.path.name, mesh_files(case), comm)


def load_case(path: str | os.PathLike[str], overrides: Iterable[str] = ()) -> Case:
    """Read and check a case file.

    This needs neither DOLFINx nor MPI. The mesh and the formulation must exist, but neither is read or run yet.

    Parameters
    ----------
    path
        The case file, in TOML.
    overrides
        Lines of TOML, such as `'conductor.beam.dc="4 V"'`, as `emrom run --set` takes them. Each in turn is merged
        into the case: tables merge key by key, and anything else is replaced.

    Returns
    -------
    Case
        The case, in SI. Its `problem()` is the full model.

    Raises
    ------
    InputError
        If a file is missing, the text is not TOML, or a table or key is wrong. The message names the place.
    """
    path = Path(path).absolute()
    tables = read_tables(path, [overrides] if isinstance(overrides, str) else overrides)
    with about(path.name):
        if tables.get("format", FORMAT) != FORMAT:
            raise InputError(
                f"It has format {tables['format']}, and this version reads {FORMAT}. Upgrade emrom-fenicsx."
            )
        try:
            case = Case.model_validate(merged(_implied_by(tables), tables), context=_Origin(path, tables))
        except ValidationError as error:
            # `about` puts the file's name before the first message, and this before the others.
            raise InputError(f"\n{path.name}: ".join(fault_messages(error))) from None
        formulations.check_exists(case.formulation, path.parent)
        for file in mesh_files(case).values():
            check_file(file, FILE_LIMIT)
    return case


def _implied_by(tables: dict[str, object]) -> dict[str, object]:
    """Return the defaults that depend on which tables a case has."""
    implied: dict[str, object] = {"formulation": "energy" if _carries_field(tables) else "mechanical"}
    if "response" in tables or "tuning" in tables:
        implied["rom"] = {}
    if "layout" in tables and "air" in tables:
        implied["air"] = {"region": AIR}
    return implied


def _carries_field(tables: dict[str, object]) -> bool:
    """Return whether a case has air, an insulator, or a layout with conductors. Its tables are not checked yet."""
    if "layout" in tables:
        return bool(tables.get("conductor"))
    solids = tables.get("solid")
    solid_tables = [each for each in solids.values() if isinstance(each, dict)] if isinstance(solids, dict) else []
    has_insulating_solid = any(
        "permittivity" in each or each.get("material") in list(DENSITIES) for each in solid_tables
    )
    return "air" in tables or bool(tables.get("dielectric")) or has_insulating_solid


def _file_table(case: Case) -> str:
    return "layout" if case.layout else "mesh"


def mesh_files(case: Case) -> dict[str, Path]:
    """Return the absolute paths of the files that `[mesh]` or `[layout]` names, by their key."""
    names = {"file": geometry_table(case).file, "facet_file": case.mesh.facet_file if case.mesh else None}
    return {key: _resolve(name, case.path.parent) for key, name in names.items() if name is not None}


def _resolve(name: str, folder: Path) -> Path:
    """Return the file that a path in a case stands for. The path may have been written on Windows."""
    if name.startswith("~/"):
        name = os.path.expanduser(name)
    if not os.path.exists(folder / name):
        name = name.replace("\\", "/")
    return folder / name
