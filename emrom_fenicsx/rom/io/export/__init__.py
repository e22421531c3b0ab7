"""A model for other simulators: a SPICE subcircuit, a Verilog-A module, or a Python file that needs only NumPy."""

import os
import textwrap
from typing import Literal, get_args

import jinja2

from ....errors import InputError
from ...core.data import ModelData
from ..atomic import write_atomically
from .conversion import as_circuit
from .names import check_name, comment
from .polynomial import real_literal

Format = Literal["spice", "verilog-a", "python"]

LINE_WIDTH = 100


def export(model: ModelData, path: str | os.PathLike[str], format: Format, name: str = "device") -> None:
    """Write a model that takes free waveforms. `name` is that of the subcircuit or the module."""
    if format not in get_args(Format):
        raise InputError(f"There is no export format {format!r}. Choose one of: {', '.join(get_args(Format))}.")
    check_name(name, format)
    circuit = as_circuit(model)
    # A template sees each field of the circuit as a variable.
    text = _template(format).render(vars(circuit), name=name, variables=circuit.variables)
    write_atomically(path, text.encode("ascii"))


def _template(format: Format) -> jinja2.Template:
    """Return a format's template, with the filters that it uses."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        comment=comment,
        commented=_commented,
        continued=_continued,
        literal=ascii,
        number=real_literal,
    )
    return environment.get_template(f"{format}.j2")


def _commented(text: str, mark: str) -> str:
    """Return the text with a comment mark at the start of each line."""
    return "".join(f"{mark} {line}".rstrip() + "\n" for line in text.splitlines())


def _continued(text: str, prefix: str) -> str:
    """Return one long statement broken at its spaces, with a prefix on each line after the first."""
    lines = textwrap.wrap(text, LINE_WIDTH, subsequent_indent=prefix, break_long_words=False, break_on_hyphens=False)
    return "\n".join(lines)
