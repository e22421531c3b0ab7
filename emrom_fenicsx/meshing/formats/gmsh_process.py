"""A program that has Gmsh make or convert a mesh: `python gmsh_process.py MESH SOURCE [PARAMETERS_AS_JSON]`.

With parameters, the source is a script. Gmsh's warnings go to MESH.json. It runs apart, so that a script cannot end the
analysis, and leaves alone a Gmsh session of the caller's.
"""

import json
import sys
from pathlib import Path
from types import ModuleType

# Binary format 4.1, with all elements, whatever a script has set.
_SAVE_OPTIONS = {"Mesh.MshFileVersion": 4.1, "Mesh.Binary": 1, "Mesh.SaveAll": 1}


def save_mesh(target: str, source: str, parameters: dict[str, float] | None) -> None:
    """Read a mesh, or run a script with these values for its constants, and save the mesh. Exit with any fault."""
    try:
        import gmsh  # Imported here because it is optional, and its absence needs a message.
    except (ImportError, OSError) as error:
        sys.exit(f"Gmsh does not load ({error}). Install it and its libraries, or give a .msh file.")
    arguments = ["gmsh", "-v", "2"]  # At this verbosity Gmsh reports errors and warnings only.
    for name, value in (parameters or {}).items():
        arguments += ["-setnumber", name, repr(value)]
    gmsh.initialize(arguments, readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    if parameters is None:
        gmsh.option.setNumber("Mesh.MedImportGroupsOfNodes", 1)
    gmsh.logger.start()
    gmsh.open(source)
    if parameters is not None:
        _mesh(gmsh, parameters)
    for option, value in _SAVE_OPTIONS.items():
        gmsh.option.setNumber(option, value)
    gmsh.write(target)
    warnings = [line.partition(":")[2].strip() for line in gmsh.logger.get() if line.startswith("Warning")]
    Path(f"{target}.json").write_text(json.dumps(warnings))


def _mesh(gmsh: ModuleType, parameters: dict[str, float]) -> None:
    """Mesh the drawing of a script, unless that has done so itself."""
    for name, value in parameters.items():
        if list(gmsh.parser.getNumber(name)) != [value]:
            sys.exit(f'It overwrites the parameter "{name}". Declare it as DefineConstant[{name} = ...];')
    of_groups = max((dim for dim, _ in gmsh.model.getPhysicalGroups()), default=0)
    tdim = of_groups if of_groups >= 2 else gmsh.model.getDimension()
    if tdim > 0 and not len(gmsh.model.mesh.getElementTypes(tdim)):
        gmsh.model.mesh.generate(tdim)


if __name__ == "__main__":
    try:
        save_mesh(sys.argv[1], sys.argv[2], parameters=json.loads(sys.argv[3]) if sys.argv[3:] else None)
    except Exception as error:  # Gmsh raises nothing more specific.
        sys.exit(f"Gmsh reports: {error}")
