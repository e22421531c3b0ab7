"""A program that meshes a Gmsh script: `python gmsh_process.py MESH SCRIPT PARAMETERS_AS_JSON`.

It runs apart, so that a script cannot end the analysis, and leaves alone a Gmsh session of the caller's.
"""

import json
import sys


def mesh(target: str, script: str, parameters: dict[str, float]) -> None:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        sys.exit(f"Gmsh does not load ({error}). Install it and its libraries, or give a .msh file.")

    settings = [word for name, value in parameters.items() for word in ("-setnumber", name, repr(value))]
    gmsh.initialize(["gmsh", "-v", "1", *settings], readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(script)
    for name, value in parameters.items():
        if list(gmsh.parser.getNumber(name)) != [value]:
            sys.exit(f'It overwrites the parameter "{name}". Declare it as DefineConstant[{name} = ...];')

    dim = max((dim for dim, _ in gmsh.model.getPhysicalGroups()), default=0)
    if not dim:
        sys.exit('It has no physical groups. Add one for each region and boundary: Physical Surface("beam") = {1};')
    if not len(gmsh.model.mesh.getElementTypes(dim)):
        gmsh.model.mesh.generate(dim)
    for option, number in {"MshFileVersion": 4.1, "Binary": 1, "SaveAll": 0}.items():
        gmsh.option.setNumber(f"Mesh.{option}", number)
    gmsh.write(target)


if __name__ == "__main__":
    try:
        mesh(sys.argv[1], sys.argv[2], json.loads(sys.argv[3]))
    except Exception as error:  # Gmsh raises nothing more specific.
        sys.exit(f"Gmsh reports: {error}")
