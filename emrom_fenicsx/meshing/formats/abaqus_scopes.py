"""The nodes, elements, sets and surfaces of an Abaqus model. Each instance has numbers and names of its own.

Once read, a node or an element is known by its row among all those of the model.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ...arrays import Integers, Reals
from ...errors import InputError
from ..text import about
from .abaqus_cards import GENERATING, Card, spelled_out
from .abaqus_elements import FACES, ElementType, element_type
from .node_orders import in_gmsh_order

Kind = Literal["node", "element", "surface"]
# A surface's members are SIDES times an element's row, plus the number of its face, which is 0 for the element itself.
SIDES = 8
_WITHOUT_PARTS = "Write the file from Abaqus/CAE, which lists every node and element."


class Block(NamedTuple):
    """The elements of one *ELEMENT card, from the row `first` on. They have no nodes if their type is not read."""

    name: str
    type: ElementType | None
    first: int
    nodes: Integers


@dataclass(eq=False)
class Group:
    """A set or a surface. `fault` says why it cannot be used."""

    name: str
    is_internal: bool
    members: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    fault: str = ""


@dataclass(eq=False)
class Model:
    """The points and the elements of all scopes, and the instances by their names in upper case."""

    points: list[list[float]] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    instances: dict[str, "Scope"] = field(default_factory=dict)

    @property
    def element_count(self) -> int:
        """The number of elements so far."""
        return self.blocks[-1].first + len(self.blocks[-1].nodes) if self.blocks else 0


class Scope:
    """An instance of a part, or else the assembly, which is the whole of a file without parts."""

    def __init__(self, model: Model, name: str, part: str | None = None) -> None:
        self.model = model
        self.name = name
        self.part = part
        self.rows: dict[Kind, dict[int, int]] = {"node": {}, "element": {}}
        self.groups: dict[Kind, dict[str, Group]] = {"node": {}, "element": {}, "surface": {}}

    def read(self, cards: list[Card]) -> None:
        """Take in the scope's cards. Each kind comes after those that it may refer to."""
        for card in cards:
            if card.keyword in GENERATING and (card.lines or card.keyword not in ("SYSTEM", "NMAP")):
                raise InputError(f"*{card.keyword} in {card.place} generates or moves the mesh. {_WITHOUT_PARTS}")
        steps = {"NODE": self._nodes, "ELEMENT": self._elements, "ELSET": self._set, "NSET": self._set}
        for keyword, step in (steps | {"SURFACE": self._surface}).items():
            for card in (each for each in cards if each.keyword == keyword):
                with about(f"*{keyword} in {card.place}"):
                    step(card)

    def _nodes(self, card: Card) -> None:
        if not card.parameters.get("SYSTEM", "R").upper().startswith("R"):
            raise InputError(f"Its coordinates are not rectangular. {_WITHOUT_PARTS}")
        lines = [line for line in card.lines if any(line)]
        rows = self._numbered("node", [integer(line[0]) for line in lines], len(self.model.points))
        self.model.points += [reals(line[1:], 3) for line in lines]
        if card.parameters.get("NSET"):
            self._add("node", card, card.parameters["NSET"], rows)

    def _elements(self, card: Card) -> None:
        name = "".join(card.required("TYPE").upper().split())
        own_type = element_type(name)
        if own_type is None:
            # Without the number of nodes, only a comma at the end of a line tells that an element goes on.
            starts = [line for before, line in zip([["-"], *card.lines], card.lines, strict=False) if before[-1]]
            numbers = [integer(line[0]) for line in starts]
            nodes: Integers = np.empty((len(starts), 0), dtype=np.int64)
        else:
            words, width = [word for line in card.lines for word in line if word], 1 + len(own_type.order)
            if len(words) % width:
                raise InputError(f"It is damaged or truncated: each {name} needs its number and {width - 1} nodes.")
            numbers = [integer(word) for word in words[::width]]
            del words[::width]
            listed = np.array([self._row("node", word) for word in words], dtype=np.int64).reshape(-1, width - 1)
            nodes = in_gmsh_order(own_type.shape, listed, own_type.order)
        first = self.model.element_count
        rows = self._numbered("element", numbers, first)
        self.model.blocks.append(Block(name, own_type, first, nodes))
        if card.parameters.get("ELSET"):
            self._add("element", card, card.parameters["ELSET"], rows)

    def _set(self, card: Card) -> None:
        kind: Kind = "node" if card.keyword == "NSET" else "element"
        name, scope = card.required(card.keyword), self._scope_of_numbers(kind, card)
        words = [word for line in card.lines for word in line if word]
        if kind == "node" and "ELSET" in card.parameters:
            elements = scope.listed("element", [card.required("ELSET")])
            found = Group("", False, self._nodes_of(elements.members), elements.fault)
        elif "GENERATE" in card.parameters:
            found = Group("", False, scope.generated(kind, card.lines))
        else:
            found = scope.listed(kind, words)
        self._add(kind, card, name, found.members, found.fault)

    def _surface(self, card: Card) -> None:
        name, lines = card.required("NAME"), [line for line in card.lines if any(line)]
        own_type = spelled_out(card.parameters.get("TYPE", "ELEMENT"), ("ELEMENT", "NODE"))
        nothing: Integers = np.empty(0, dtype=np.int64)
        if "COMBINE" in card.parameters:
            self._combine(card, [word for line in lines for word in line if word])
        elif "CROP" in card.parameters or own_type not in ("ELEMENT", "NODE"):
            self._add(
                "surface", card, name, nothing, "It is a cropped or an analytical surface. Give a box in its place."
            )
        elif own_type == "NODE":
            found = self.listed("node", [line[0] for line in lines])
            self._add("node", card, name, found.members, found.fault)
        else:
            faces, fault = [nothing], ""
            for line in lines:
                found = self.listed("element", line[:1])
                faces.append(self._faces(found.members, [*line, ""][1].upper()))
                fault = fault or found.fault
            self._add("surface", card, name, np.concatenate(faces), fault)

    def _combine(self, card: Card, names: list[str]) -> None:
        """Take in a surface that is made of others, which are all of elements or all of nodes."""
        operations: dict[str, Callable[[Integers, Integers], Integers]] = {
            "UNION": np.union1d,
            "INTERSECTION": np.intersect1d,
            "DIFFERENCE": np.setdiff1d,
        }
        operation = operations.get(spelled_out(card.parameters["COMBINE"], operations))
        if operation is None or not names:
            raise InputError("COMBINE needs UNION, INTERSECTION or DIFFERENCE, and the names of surfaces.")
        kind: Kind = "surface" if self._named("surface", names[0]) else "node"
        first, *others = parts = [self.listed(kind, [name]) for name in names]
        members = first.members
        for other in others:
            members = operation(members, other.members)
        self._add(kind, card, card.required("NAME"), members, max(each.fault for each in parts))

    def _faces(self, elements: Integers, side: str) -> Integers:
        """Return one face of each of some elements, or without its name, all their faces that are free."""
        if side in ("SPOS", "SNEG"):
            return SIDES * elements
        if re.fullmatch(r"[SE][1-6]", side):
            return SIDES * elements + int(side[1])
        if side:
            raise InputError(f'"{side}" is not the name of a face, such as S1.')
        return self._free_faces[np.isin(self._free_faces // SIDES, elements)]

    @cached_property
    def _free_faces(self) -> Integers:
        """The faces that only one element of the model has."""
        faces = {
            SIDES * (block.first + k) + side: frozenset(row)
            for block in self.model.blocks
            for side, vertices in enumerate(FACES[block.type.shape] if block.type else (), start=1)
            for k, row in enumerate(block.nodes[:, vertices].tolist())
        }
        counts = Counter(faces.values())
        return np.array([face for face, vertices in faces.items() if counts[vertices] == 1], dtype=np.int64)

    def listed(self, kind: Kind, words: list[str]) -> Group:
        """Return what some numbers and names stand for together. Each may follow an instance's name and a dot."""
        rows, groups, fault = [], [], ""
        for word in words:
            if group := self._named(kind, word):
                groups.append(group)
            elif kind == "surface" or not word.rpartition(".")[2].isdecimal():
                raise InputError(
                    f'It refers to the {"surface" if kind == "surface" else "set"} "{word}" before defining it.'
                )
            elif (row := self._find(kind, word)) is None:
                fault = f"It lists {kind} {word}, which the file does not define."
            else:
                rows.append(row)
        members = np.concatenate([np.array(rows, dtype=np.int64), *(each.members for each in groups)])
        return Group("", False, members, max([fault, *(each.fault for each in groups)]))

    def generated(self, kind: Kind, lines: list[list[str]]) -> Integers:
        """Return the rows of those numbers in some ranges that exist."""
        numbers, rows = np.array(list(self.rows[kind].items()), dtype=np.int64).reshape(-1, 2).T
        is_member = np.zeros(len(rows), dtype=bool)
        for line in filter(any, lines):
            first, last, step = (integer(word or "1") for word in [*line, "", ""][:3])
            if not (line[1:2] and line[1] and step):
                raise InputError("With GENERATE, each line needs the first number, the last, and a step above 0.")
            is_member |= (first <= numbers) & (numbers <= last) & ((numbers - first) % step == 0)
        return rows[is_member]

    def _named(self, kind: Kind, word: str) -> Group | None:
        if word.upper() in self.groups[kind]:
            return self.groups[kind][word.upper()]
        scope, name = self._resolved(word)
        return (self._only_instance or self if scope is self else scope).groups[kind].get(name.upper())

    def _find(self, kind: Kind, word: str) -> int | None:
        scope, number = self._resolved(word)
        if scope is self and not self.rows[kind]:
            scope = self._only_instance or self
        return scope.rows[kind].get(integer(number))

    def _row(self, kind: Kind, word: str) -> int:
        row = self._find(kind, word)
        if row is None:
            raise InputError(f"It refers to {kind} {word}, which the file does not define. Write the file again.")
        return row

    def _resolved(self, word: str) -> tuple["Scope", str]:
        """Return the scope that a word belongs to, and the word without the names of the assembly and the instance."""
        owners, _, name = word.rpartition(".")
        instance = self.model.instances.get(owners.rpartition(".")[2].upper()) if owners else None
        return (instance, name) if instance else (self, word)

    def _scope_of_numbers(self, kind: Kind, card: Card) -> "Scope":
        if "INSTANCE" not in card.parameters:
            is_generated = "GENERATE" in card.parameters and not self.rows[kind]
            return self._only_instance or self if is_generated else self
        name = card.required("INSTANCE")
        if name.upper() not in self.model.instances:
            raise InputError(f'There is no instance "{name}".')
        return self.model.instances[name.upper()]

    @property
    def _only_instance(self) -> "Scope | None":
        """The instance that an assembly means where it names none, if it has only one."""
        instances = list(self.model.instances.values())
        return instances[0] if self.part is None and len(instances) == 1 else None

    def _nodes_of(self, elements: Integers) -> Integers:
        parts = [each.nodes[np.isin(each.first + np.arange(len(each.nodes)), elements)] for each in self.model.blocks]
        return np.concatenate([elements[:0], *(part.ravel() for part in parts)])

    def _numbered(self, kind: Kind, numbers: list[int], first: int) -> Integers:
        """Give new nodes or elements the rows from `first` on, and return those."""
        known = self.rows[kind]
        for row, number in enumerate(numbers, start=first):
            if known.setdefault(number, row) != row:
                raise InputError(f"Two {kind}s have the number {number}. Write the file again.")
        return np.arange(first, first + len(numbers))

    def _add(self, kind: Kind, card: Card, name: str, members: Integers, fault: str = "") -> None:
        group = self.groups[kind].setdefault(name.upper(), Group(name, "INTERNAL" in card.parameters))
        group.members = np.union1d(group.members, members)
        group.fault = group.fault or fault


def integer(word: str) -> int:
    """Return the number of a node or an element."""
    if not (word.isascii() and word.isdecimal() and len(word) < 19):
        raise InputError(_not_a_number(word))
    return int(word)


def reals(words: list[str], count: int) -> list[float]:
    """Return so many numbers of a line. One that is left out is zero, and an exponent may be Fortran's D."""
    values = []
    for word in [*words, *[""] * count][:count]:
        try:
            values.append(float(word.upper().replace("D", "E") or 0))
        except ValueError:
            raise InputError(_not_a_number(word)) from None
    return values


def _not_a_number(word: str) -> str:
    if word.startswith("<"):
        return f"It uses the *PARAMETER {word}, which is not evaluated. Put its value in."
    return f'It is damaged or truncated: "{word}" stands where a number must.'


def moved(points: Reals, lines: list[list[str]]) -> Reals:
    """Return the points of an instance after its translation, and then its rotation about an axis from a to b."""
    from scipy.spatial.transform import Rotation  # Imported here to save start-up time.

    if lines:
        points = points + reals(lines[0], 3)
    if len(lines) > 1:
        *ends, degrees = reals(lines[1], 7)
        a, b = np.reshape(ends, (2, 3))
        length = np.linalg.norm(b - a)
        if not 0 < length < np.inf or not np.isfinite(degrees):
            raise InputError("Its rotation needs two different points on the axis, and an angle.")
        points = a + (points - a) @ Rotation.from_rotvec(degrees * (b - a) / length, degrees=True).as_matrix().T
    return points
