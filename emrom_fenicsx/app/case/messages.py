"""Pydantic's findings, in the words of a case file."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from ...meshing.text import did_you_mean

_SHOWN = 5
_EXPECTED = {
    "model_type": "a table",
    "dict_type": "a table",
    "tuple_type": "a list",
    "string_type": "text in quotes",
    "float_type": "a plain number, without quotes",
    "int_type": "a whole number, without quotes",
    "bool_type": "true or false",
    "finite_number": "a finite number",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "within the limit of {le:g}",
}


def explain(error: ValidationError) -> list[str]:
    """A message for each of the first few faults."""
    faults = error.errors()
    # A list is also found too short when one of its entries is refused.
    inner = {fault["loc"][:-1] for fault in faults}
    return [_explain(fault) for fault in faults if fault["type"] != "too_short" or fault["loc"] not in inner][:_SHOWN]


def _explain(fault: Mapping[str, Any]) -> str:
    keys = [key for key in fault["loc"] if isinstance(key, str)]
    kind, given, context = fault["type"], fault["input"], fault.get("ctx", {})
    place = ".".join(keys)
    if kind == "value_error":
        return f"{place}: {context['error']}" if place else str(context["error"])
    if kind == "missing":
        return f"[{'.'.join(keys[:-1])}] needs the key {keys[-1]}." if keys[1:] else f"The table [{place}] is missing."
    if kind == "too_short":
        return f"{place} has {context['actual_length']} entries. It needs at least {context['min_length']}."
    if kind == "too_long":
        return f"{place} has too many entries. The limit is {context['max_length']}."
    shown = f'"{given}"' if isinstance(given, str) else str(given)
    if kind == "literal_error":
        choices = re.findall(r"'(.*?)'", context["expected"])
        return f"{place} is {shown}.{did_you_mean(str(given), choices)}\nIt must be one of: {', '.join(choices)}."
    if kind in _EXPECTED:
        comma = " Use a decimal point, not a comma." if re.fullmatch(r'"-?\d+,\d+"', shown) else ""
        return f"{place} is {shown}. It must be {_EXPECTED[kind].format(**context)}.{comma}"
    return f"{place}: {fault['msg']}."
