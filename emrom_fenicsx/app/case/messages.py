"""Pydantic's findings, in the words of a case file."""

import re
from typing import TYPE_CHECKING

from pydantic import ValidationError

from ...meshing.text import did_you_mean

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_MOST_FAULTS_SHOWN = 5
# What a value must be, by pydantic's type of error. The fields in braces come from the error's context.
_REQUIREMENTS = {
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


def fault_messages(error: ValidationError) -> list[str]:
    """Return a message for each of the first few faults."""
    faults = error.errors()
    # A list is also found too short when one of its entries is refused. Only the entry's fault is worth telling.
    has_faulty_entry = {fault["loc"][:-1] for fault in faults}
    faults = [fault for fault in faults if not (fault["type"] == "too_short" and fault["loc"] in has_faulty_entry)]
    return [_message(fault) for fault in faults[:_MOST_FAULTS_SHOWN]]


def _message(fault: "ErrorDetails") -> str:
    """Return what is wrong, and at which dotted key."""
    keys = [key for key in fault["loc"] if isinstance(key, str)]  # The others are positions in lists.
    place = ".".join(keys)
    kind = fault["type"]
    context = fault.get("ctx", {})

    if kind == "value_error":  # One of the package's own checks, which brings its message.
        return f"{place}: {context['error']}" if place else str(context["error"])
    if kind == "missing" and len(keys) > 1:
        return f"[{'.'.join(keys[:-1])}] needs the key {keys[-1]}."
    if kind == "missing":
        return f"The table [{place}] is missing."
    if kind == "too_short":
        return f"{place} has {context['actual_length']} entries. It needs at least {context['min_length']}."
    if kind == "too_long":
        return f"{place} has too many entries. The limit is {context['max_length']}."

    given = fault["input"]
    shown = f'"{given}"' if isinstance(given, str) else str(given)
    if kind == "literal_error":
        choices = re.findall(r"'(.*?)'", context["expected"])
        return f"{place} is {shown}.{did_you_mean(str(given), choices)}\nIt must be one of: {', '.join(choices)}."
    if kind in _REQUIREMENTS:
        has_decimal_comma = re.fullmatch(r'"-?\d+,\d+"', shown)
        hint = " Use a decimal point, not a comma." if has_decimal_comma else ""
        return f"{place} is {shown}. It must be {_REQUIREMENTS[kind].format(**context)}.{hint}"
    return f"{place}: {fault['msg']}."
