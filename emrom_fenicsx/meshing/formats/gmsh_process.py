"""A program that meshes a Gmsh script: `python gmsh_process.py MESH SCRIPT PARAMETERS_AS_JSON`.

It runs apart, so that a script cannot end the analysis, and leaves alone a Gmsh session of the caller's.
"""

import json
import sys

# Binary format 4.1, with the elements of physical groups only, whatever the script has set.
_SAVE_OPTIONS = {"Mesh.MshFileVersion": 4.1, "Mesh.Binary": 1, "Mesh.SaveAll": 0}


def mesh_script(target: str, script: str, parameters: dict[str, float]) -> None:
    """Run the script with these values for its constants, and save its mesh as `target`. Exit with any fault."""
    try:
        import gmsh  # Imported here because it is optional, and its absence needs a message.
    except (ImportError, OSError) as error:
        sys.exit(f"Gmsh does not load ({error}). Install it and its libraries, or give a .msh file.")

    arguments = ["gmsh", "-v", "1"]  # At this verbosity Gmsh reports errors only.
    for name, value in parameters.items():
        arguments += ["-setnumber", name, repr(value)]
    gmsh.initialize(arguments, readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(script)
    for name, value in parameters.items():
        if list(gmsh.parser.getNumber(name)) != [value]:
            sys.exit(f'It overwrites the parameter "{name}". Declare it as DefineConstant[{name} = ...];')

    tdim = max((dim for dim, _ in gmsh.model.getPhysicalGroups()), default=0)
    if not tdim:
        sys.exit('It has no physical groups. Add one for each region and boundary: Physical Surface("beam") = {1};')
    has_meshed_itself = len(gmsh.model.mesh.getElementTypes(tdim)) > 0
    if not has_meshed_itself:
        gmsh.model.mesh.generate(tdim)
    for option, value in _SAVE_OPTIONS.items():
        gmsh.option.setNumber(option, value)
    gmsh.write(target)


if __name__ == "__main__":
    try:
        mesh_script(target=sys.argv[1], script=sys.argv[2], parameters=json.loads(sys.argv[3]))
    except Exception as error:  # Gmsh raises nothing more specific.
        sys.exit(f"Gmsh reports: {error}")
