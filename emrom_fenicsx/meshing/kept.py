"""The file in which a run keeps the mesh that it has refined. It gives back the very same mesh, node for node."""

import json
import zipfile
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ..errors import InputError
from .cleaning import SerialMesh
from .frame import Frame
from .labels import Label, Remark

SUFFIX = ".npz"
FORMAT = 1


def write_kept(path: Path, mesh: SerialMesh) -> None:
    """Save a mesh, in metres, with its groups and with how it lay in its first file."""
    header = {
        "format": FORMAT,
        "shape": mesh.shape,
        "frame": asdict(mesh.frame),
        "groups": [{**label._asdict(), "pieces": mesh.pieces.get(label)} for label in mesh.members],
        "remarks": list(mesh.remarks.items()),
    }
    arrays = {"points": mesh.points, "cells": mesh.cells, "facets": mesh.facets}
    arrays |= {f"group_{number}": members for number, members in enumerate(mesh.members.values())}
    with path.open("wb") as file:
        np.savez_compressed(file, allow_pickle=False, header=json.dumps(header, default=int), **arrays)


def read_kept(path: Path) -> SerialMesh:
    """Return the mesh that `write_kept` saved."""
    try:
        with np.load(path, allow_pickle=False) as file:
            header = json.loads(str(file["header"]))
            if header["format"] > FORMAT:
                raise InputError("It was saved by a later version. Upgrade emrom-fenicsx.")
            groups = {
                Label(each["dim"], each["number"], each["name"], tuple(each.get("aliases", ()))): each
                for each in header["groups"]
            }
            members = {label: file[f"group_{number}"] for number, label in enumerate(groups)}
            pieces = {label: each["pieces"] for label, each in groups.items() if each["pieces"] is not None}
            frame = Frame(**header["frame"] | {"axes": tuple(header["frame"]["axes"])})
            remarks = {
                Label(dim, number, name, tuple(aliases)): Remark(*remark)
                for (dim, number, name, aliases), remark in header.get("remarks", ())
            }
            arrays = file["points"], file["cells"], file["facets"]
            return SerialMesh(header["shape"], *arrays, members, frame, pieces, remarks)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, EOFError, OSError, zipfile.BadZipFile):
        raise InputError("It is damaged, or is not the mesh that a run has kept. Run the case again.") from None
