"""The mesh of an Abaqus input file: element sets are regions; node sets, surfaces and sets of facets are boundaries.

meshio does not read it, because it knows few of the plane elements, no surfaces and no instances.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...arrays import Integers
from ...errors import InputError, warn
from ..labels import ANY_DIMENSION, Label, Remark
from ..text import about, quoted
from .abaqus_cards import JOINING, Card, read_cards
from .abaqus_elements import FACES
from .abaqus_scopes import SIDES, Block, Group, Kind, Model, Scope, moved
from .contents import DIMENSION, Contents, Elements, ungrouped

_FACE_SHAPES = {2: "interval", 3: "triangle", 4: "quadrilateral"}


def read_abaqus(path: Path) -> Contents:
    """Return the mesh of an Abaqus input file, with each instance where its assembly puts it."""
    cards = read_cards(path)
    model, scopes = _assembled(cards)
    if not any(block.type and len(block.nodes) for block in model.blocks):
        found = f"only elements of type {model.blocks[0].name}" if model.blocks else "no *ELEMENT"
        raise InputError(f"It has {found}. Either it is truncated, or it has no continuum elements, as C3D10 or CPE6.")
    left_out = [f"*{card.keyword}" for card in cards if card.keyword in JOINING]
    left_out += [f"elements of type {block.name}" for block in model.blocks if block.type is None]
    if left_out:
        warn(
            f"{path.name} has {', '.join(dict.fromkeys(left_out))}, which the device is solved without. "
            "Only the continuum elements and their sets are read, and parts are joined only by shared nodes."
        )

    contents = Contents(np.arange(len(model.points)), np.reshape(model.points, (-1, 3)), [])
    kinds: tuple[Kind, ...] = ("element", "surface", "node")
    for kind in kinds:
        for label, group in _labelled(scopes, kind, contents.remarks, _highest_dimension(model)):
            _add_group(contents, model, kind, label, group)
    in_sets = [each.members for scope in scopes for each in scope.groups["element"].values() if not each.is_internal]
    in_none = np.setdiff1d(np.arange(model.element_count), np.concatenate([np.empty(0, dtype=int), *in_sets]))
    for block, nodes in _selected(model, in_none):
        if block.type:
            contents.elements.append(Elements(ungrouped(block.type.shape), block.type.shape, nodes))
            if block.type.remark:
                contents.remarks[ungrouped(block.type.shape)] = block.type.remark
    return contents


def _assembled(cards: list[Card]) -> tuple[Model, list[Scope]]:
    """Return the model, and its scopes, of which the assembly is the last."""
    parts, instances, of_assembly = _by_scope(cards)
    # A file with parts and no assembly is taken to have each part once, where it is drawn.
    if not instances:
        instances = [
            (Card("INSTANCE", {"NAME": each[0].required("NAME"), "PART": name}, [], ""), [])
            for name, each in parts.items()
        ]
    model = Model()
    for card, own_cards in instances:
        with about(f"*INSTANCE in {card.place}"):
            name, part = card.required("NAME"), card.required("PART")
            if part.upper() not in parts or name.upper() in model.instances:
                raise InputError(f'There is no part "{part}", or there is another instance "{name}".')
        start, scope = len(model.points), Scope(model, name, parts[part.upper()][0].required("NAME"))
        scope.read(parts[part.upper()] + own_cards)
        with about(f"*INSTANCE in {card.place}"):
            model.points[start:] = moved(np.reshape(model.points[start:], (-1, 3)), card.lines).tolist()
        model.instances[name.upper()] = scope
    given_name = next((card.parameters.get("NAME") for card in cards if card.keyword == "ASSEMBLY"), None)
    assembly = Scope(model, given_name or "Assembly")
    assembly.read(of_assembly)
    return model, [*model.instances.values(), assembly]


def _by_scope(cards: list[Card]) -> tuple[dict[str, list[Card]], list[tuple[Card, list[Card]]], list[Card]]:
    """Return the cards of each part by its name in upper case, those of each instance, and all others."""
    parts: dict[str, list[Card]] = {}
    instances: list[tuple[Card, list[Card]]] = []
    outside: list[Card] = []
    current, opening = outside, None
    for card in cards:
        if card.keyword in ("PART", "INSTANCE"):
            if opening:
                break
            current, opening = [], card
            if card.keyword == "INSTANCE":
                instances.append((card, current))
            else:
                with about(f"*PART in {card.place}"):
                    if parts.setdefault(card.required("NAME").upper(), current) is not current:
                        raise InputError("Another part has the same name.")
        elif card.keyword in ("END PART", "END INSTANCE"):
            current, opening = outside, None
        current.append(card)
    if opening:
        raise InputError(f"It is truncated: *{opening.keyword} in {opening.place} has no *END {opening.keyword}.")
    return parts, instances, outside


def _labelled(
    scopes: list[Scope], kind: Kind, remarks: dict[Label, Remark], tdim: int
) -> Iterator[tuple[Label, Group]]:
    """Yield the groups of one kind, each with its shortest name that no other has. An ambiguous name is a fault."""
    by_name: dict[str, list[tuple[Scope, Group]]] = defaultdict(list)
    for scope in scopes:
        for name, group in scope.groups[kind].items():
            if not group.is_internal:
                by_name[name].append((scope, group))
    for alike in by_name.values():
        name = alike[0][1].name
        differ = any(not np.array_equal(group.members, alike[0][1].members) for _, group in alike)
        is_ambiguous = differ and len({scope.part for scope, _ in alike}) > 1
        if is_ambiguous:
            choices = quoted(dict.fromkeys(f"{scope.part or scope.name}.{group.name}" for scope, group in alike))
            label = Label(tdim if kind == "element" else tdim - 1, name=name, aliases=(name,))
            remarks[label] = Remark("fault", f"Several {kind} sets have that name. Choose among {choices}.")
        for scope, group in alike:
            long_names = [f"{owner}.{group.name}" for owner in (scope.name, scope.part) if owner]
            is_only_instance = sum(each.part == scope.part for each in scopes) == 1
            own_name = group.name if len(alike) == 1 else long_names[-1 if is_only_instance else 0]
            yield Label(ANY_DIMENSION, name=own_name, aliases=(*long_names, *([] if is_ambiguous else [name]))), group


def _add_group(contents: Contents, model: Model, kind: Kind, label: Label, group: Group) -> None:
    """Add the elements or the nodes of a group, and the remark on it."""
    tdim, fault = _highest_dimension(model), group.fault
    if kind == "node":
        contents.node_sets[label._replace(dim=0)] = group.members
    for side in np.unique(group.members % SIDES).tolist() if kind == "surface" else [0] * (kind == "element"):
        rows = group.members[group.members % SIDES == side] // SIDES if kind == "surface" else group.members
        for block, nodes in _selected(model, rows):
            if block.type is None:
                fault = f"It has elements of type {block.name}, which is not supported. Use continuum elements."
            elif side > len(FACES[block.type.shape]):
                fault = f"It names the face S{side}, which an element of type {block.name} does not have."
            else:
                face = FACES[block.type.shape][side - 1] if side else None
                shape = _FACE_SHAPES[len(face)] if face else block.type.shape
                own_label = label._replace(dim=DIMENSION[shape])
                contents.elements.append(Elements(own_label, shape, nodes[:, face] if face else nodes))
                if block.type.remark and own_label.dim == tdim:
                    contents.remarks.setdefault(own_label, block.type.remark)
    if fault:
        contents.remarks[label._replace(dim=ANY_DIMENSION if kind == "element" else tdim - 1)] = Remark("fault", fault)


def _selected(model: Model, rows: Integers) -> Iterator[tuple[Block, Integers]]:
    """Yield each block that has some of the elements in some sorted rows, with the nodes of those."""
    for block in model.blocks:
        start, stop = np.searchsorted(rows, [block.first, block.first + len(block.nodes)])
        if start < stop:
            yield block, block.nodes[rows[start:stop] - block.first]


def _highest_dimension(model: Model) -> int:
    return max(DIMENSION[block.type.shape] for block in model.blocks if block.type)
