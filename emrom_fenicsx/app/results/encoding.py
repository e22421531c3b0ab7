"""How results are put into files: numbers as strict JSON, and figures as PNG."""

import io
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
"""The version of the format of summary.json and verify.json."""

JsonObject = dict[str, Any]
"""A JSON object, whose entries each have a type of their own."""

_LEAST_DPI = 150
# Of zlib's levels from 0 to 9. Higher ones take longer and save little.
_PNG_COMPRESSION = 2


def json_object(content: Mapping[str, object]) -> JsonObject:
    """Return the content as strict JSON has it: with lists for arrays, and None for a number that is not finite."""
    return {str(key): _json_value(value) for key, value in content.items()}


def _json_value(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return json_object(value)
    if isinstance(value, list | tuple):
        return [_json_value(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def write_json(path: Path, content: Mapping[str, object]) -> None:
    """Write the content to a file, as strict JSON."""
    path.write_text(json.dumps(json_object(content), indent=2) + "\n")


def png_bytes(figure: "Figure") -> bytes:
    """Return a figure as a PNG image, and close it if pyplot keeps it open."""
    stream = io.BytesIO()
    dpi = max(figure.dpi, _LEAST_DPI)
    figure.savefig(stream, format="png", dpi=dpi, pil_kwargs={"compress_level": _PNG_COMPRESSION})
    if figure.canvas.manager:
        from matplotlib import pyplot  # It is slow to import, and is loaded already if it made this figure.

        pyplot.close(figure)
    return stream.getvalue()
