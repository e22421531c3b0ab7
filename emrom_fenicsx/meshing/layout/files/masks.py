"""A mask as an expression of drawn layers, such as "(1 + 4/2) - 2".

`&` binds more tightly than `+` and `-`. A leading `-` takes away from everything.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import shapely
from shapely import Geometry

from ....errors import InputError
from ...text import did_you_mean, listing

_OPERATORS = "+-&()"
_OPERATIONS = {"+": shapely.union, "-": shapely.difference, "&": shapely.intersection}
_MOST_TOKENS = 200
_WORD = re.compile(r"[^-+&()]+")


class Operation(NamedTuple):
    """One of the three operators, and the masks on either side of it."""

    operator: str
    left: "Expression"
    right: "Expression"


Expression = Operation | frozenset[str] | None
"""An operation, the union of some drawn layers, or None for everything."""


def parse_mask(text: str, layers: Sequence[str]) -> Expression:
    """Return the expression of a mask's text, given the layers that the layout has."""
    tokens = _tokens(text, layers)
    malformed = InputError(f'The mask "{text}" is not well formed. Write one such as "1", "1/0" or "(1 + 4) - 2".')

    def chain(operators: tuple[str, ...], operand: Callable[[], Expression], left: Expression) -> Expression:
        while tokens and tokens[0] in operators:
            left = Operation(str(tokens.pop(0)), left, operand())
        return left

    def total() -> Expression:
        return chain(("+", "-"), overlap, None if tokens[:1] == ["-"] else overlap())

    def overlap() -> Expression:
        return chain(("&",), single, single())

    def single() -> Expression:
        token = tokens.pop(0) if tokens else None
        if isinstance(token, frozenset):
            return token
        if token != "(":
            raise malformed
        inner = total()
        if not tokens or tokens.pop(0) != ")":
            raise malformed
        return inner

    if len(tokens) > _MOST_TOKENS:
        raise InputError(f"A mask may have {_MOST_TOKENS} layers and signs at most. Merge some layers in the layout.")
    expression = total()
    if tokens:
        raise malformed
    return expression


def layers_in(mask: Expression) -> set[str]:
    """Return the drawn layers that a mask names."""
    if isinstance(mask, Operation):
        return layers_in(mask.left) | layers_in(mask.right)
    return set(mask or ())


def is_unbounded(mask: Expression) -> bool:
    """Return whether a mask covers what lies beyond all that is drawn."""
    if not isinstance(mask, Operation):
        return mask is None
    left, right = is_unbounded(mask.left), is_unbounded(mask.right)
    return {"+": left or right, "-": left and not right, "&": left and right}[mask.operator]


def area_of(mask: Expression, drawn: Callable[[str], Geometry], everything: Geometry) -> Geometry:
    """Return what a mask covers, given what each layer does."""
    if isinstance(mask, Operation):
        sides = (area_of(side, drawn, everything) for side in (mask.left, mask.right))
        return polygonal(_OPERATIONS[mask.operator](*sides))
    if mask is None:
        return everything
    areas = [drawn(layer) for layer in sorted(mask)]
    return areas[0] if len(areas) == 1 else polygonal(shapely.union_all(areas))


def polygonal(geometry: Geometry) -> shapely.MultiPolygon:
    """Return the polygons of a geometry, without the lines and points that an operation may leave."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([each for each in parts if isinstance(each, shapely.Polygon) and not each.is_empty])


def _tokens(text: str, layers: Sequence[str]) -> list[str | frozenset[str]]:
    """Return the operators and the sets of layers in a text. A layer's own name may have operators in it."""
    longest_first = sorted(layers, key=len, reverse=True)
    whole_name = re.compile(rf"({'|'.join(map(re.escape, longest_first))})\s*(?=[-+&()]|$)", re.IGNORECASE)
    tokens: list[str | frozenset[str]] = []
    rest = text.strip()
    while rest:
        match = (whole_name.match(rest) if layers else None) or _WORD.match(rest)
        word = match[0] if match else rest[0]
        tokens.append(word if word in _OPERATORS else _named_layers(word.strip(), layers))
        rest = rest[len(word) :].lstrip()
    return tokens


def _named_layers(name: str, layers: Sequence[str]) -> frozenset[str]:
    """Return the layer of a name, or all datatypes of a number."""
    spelt = re.sub(r"\s*/\s*", "/", name).upper()
    found = [each for each in layers if each.upper() in (name.upper(), spelt)]
    found = found or [each for each in layers if name.isdigit() and each.startswith(f"{int(name)}/")]
    if not found:
        suggestion = "" if name[0].isdigit() else did_you_mean(name, layers)
        raise InputError(f'The layout has no layer "{name}".{suggestion}\nIts layers are: {listing(layers)}.')
    return frozenset(found)
