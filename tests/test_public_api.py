"""What is public is kept for good.

`public_api.txt` lists what has been released, and `public_api_added.txt` what has come since. To add to the second,
run this file as a script and commit the longer list.
"""

import dataclasses
import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path
from typing import get_args

import emrom_forms
import pydantic
import pytest
import typer

import emrom_fenicsx as emrom
from emrom_fenicsx.app.case.tables import Tables
from emrom_fenicsx.app.commands.main import cli

RELEASED = Path(__file__).with_name("public_api.txt")
ADDED = Path(__file__).with_name("public_api_added.txt")
# Users get these from calls, and never make one.
RESULTS = {
    "analysis.pull_in": ["PullIn"],
    "analysis.verification": ["Verified"],
    "app.case.case": ["Case"],
    "extraction.tensor": ["SparseTensor"],
    "extraction.taylor": ["TaylorTest"],
    "fe.solve.modes": ["Modes"],
    "fe.solve.newmark": ["History"],
    "fe.solve.statics": ["Equilibrium"],
    "rom.model": ["ReducedModel"],
    "rom.results.backbone": ["Backbone"],
    "rom.results.circuit": ["CircuitBranch", "EquivalentCircuit"],
    "rom.results.orbit": ["Current", "Orbit"],
    "rom.results.response": ["Branch", "Response"],
    "rom.results.transient": ["Transient"],
    "rom.results.tuning": ["Tuning"],
    "view.pictures": ["Picture"],
}
# What a picture is drawn from is not promised.
ONLY = {"Picture": {"figure", "plotter", "save"}}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return str(inspect.Signature(bare))


def members(name, kind):
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = [each for base in kind.__mro__ if base.__module__.startswith("emrom") for each in vars(base)]
    for member in ONLY.get(name, {*fields, *own} - {"model_config", "model_post_init"}):
        if not member.startswith("_"):
            value = inspect.getattr_static(kind, member, None)
            yield f"{name}.{member}{signature(value) if inspect.isfunction(value) else ''}"


def python_names():
    results = {
        name: getattr(importlib.import_module(f"emrom_fenicsx.{home}"), name)
        for home, names in RESULTS.items()
        for name in names
    }
    for name, kind in results.items():
        yield from members(name, kind)
    for module in (emrom, emrom.view, emrom_forms):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.ismodule(value) or name in results or (inspect.isclass(value) and issubclass(value, Exception)):
                yield path
            else:
                yield path + signature(value)
                yield from members(name, value) if inspect.isclass(value) else ()


def flags():
    for name, command in typer.main.get_command(cli).commands.items():
        yield from (f"emrom {name} {flag}" for each in command.params for flag in (*each.opts, *each.secondary_opts))


def case_keys(kind=Tables, path="case"):
    if inspect.isclass(kind) and issubclass(kind, pydantic.BaseModel):
        for name, field in kind.model_fields.items():
            yield f"{path}.{name}"
            yield from case_keys(field.annotation, f"{path}.{name}")
    for each in get_args(kind):
        yield from case_keys(each, path)


def surface():
    return sorted({*python_names(), *flags(), *case_keys()})


def additions():
    return sorted(set(surface()) - set(RELEASED.read_text().splitlines()))


def is_kept(released, present):
    """A signature is kept by itself, or by one that only adds keyword arguments with defaults."""
    start = re.escape(released.removesuffix(")"))
    extended = re.compile(rf"{start}(, \*)?(, \w+=[^=]+)+\)")
    return released in present or (released.endswith(")") and any(map(extended.fullmatch, present)))


def test_released_names_signatures_flags_and_case_keys_are_kept():
    present = set(surface())
    assert [each for each in RELEASED.read_text().splitlines() if not is_kept(each, present)] == []


def test_nothing_becomes_public_unlisted():
    assert additions() == ADDED.read_text().splitlines()


@pytest.mark.parametrize("name", ["MultilinearForms", "reduce", "read_mesh", "Device", "Problem"])
def test_any_name_can_be_the_first_that_a_script_uses(name):
    subprocess.run([sys.executable, "-c", f"import emrom_fenicsx; emrom_fenicsx.{name}"], check=True)


if __name__ == "__main__":
    ADDED.write_text("".join(f"{each}\n" for each in additions()))
