"""The hash of a case, which stays the same when a later version adds keys to the case file.

Output folders and checkpoints hold this hash, and are refused if their case no longer gives it. So the keys of the
first release always count, in a fixed order, and any other key counts only where it differs from its default. The
default of a new key must therefore mean what the program did without that key.
"""

import hashlib
import json
from collections.abc import Collection, Iterable
from pathlib import Path

from .schema import Table

# The keys of the first release by their table, in the order in which it hashed them. This is a record: never edit it.
_FIRST_KEYS = {
    "": "format formulation mesh solid air support conductor load damping probe modes rom response pull_in tuning "
    "solver",
    "mesh.": "file facet_file unit parameters depth plane_stress degree",
    "solid.": "young poisson shear c11 c12 c44 orientation material wafer direction normal density prestress "
    "kinematics",
    "air.": "region permittivity layer",
    "conductor.": "region boundary faces gap dc ac phase",
    "load.": "kind boundary direction dc ac phase",
    "damping.": "alpha beta quality",
    "probe.": "point direction",
    "modes.": "count",
    "rom.": "masters order forcing_order drive_ratio style tolerance",
    "response.": "frequencies",
    "pull_in.": "conductor",
    "tuning.": "conductor order voltages",
    "solver.": "method petsc_options",
}


def fingerprint(tables: Table, files: Iterable[Path], file_keys: Collection[str]) -> str:
    """Return the SHA-256 hash of a case's values and of the contents of its files.

    `file_keys` are the dotted keys that name those files. They are left out, so that a file may be moved or renamed.
    """
    values = _counted_values(tables, "", file_keys)
    digest = hashlib.sha256(json.dumps(values, default=str).encode())
    for file in files:
        with file.open("rb") as stream:
            digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()


def _counted_values(value: object, prefix: str, left_out: Collection[str]) -> object:
    """Return a value with each table in it as a dict of the keys that count. `prefix` leads their dotted names."""
    if isinstance(value, Table):
        keys = [key for key in _counted_keys(value, prefix) if prefix + key not in left_out]
        return {key: _counted_values(getattr(value, key), f"{prefix}{key}.", left_out) for key in keys}
    if isinstance(value, dict):  # Its keys are the user's names, as in [conductor.<name>].
        return {name: _counted_values(entry, prefix, left_out) for name, entry in value.items()}
    if isinstance(value, tuple | list):
        # Automatic masters count as [1], the first release's default. A model and a checkpoint record their own.
        return [_counted_values(entry, prefix, left_out) for entry in value]
    return value


def _counted_keys(table: Table, prefix: str) -> list[str]:
    """Return the keys that the first release had, and then in alphabetical order the others that are not defaults."""
    first_keys = _FIRST_KEYS.get(prefix, "").split()
    later_keys = [
        key
        for key, field in type(table).model_fields.items()
        if key not in first_keys and getattr(table, key) != field.get_default(call_default_factory=True)
    ]
    return first_keys + sorted(later_keys)
