"""The labels that a mesh gives its groups, and the tags by which a user picks among them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from .text import same_name

# The name or the number of a group.
Tag = str | int
# One group, or several that count as one.
Tags = Tag | Sequence[Tag]


class Label(NamedTuple):
    """A group of a mesh, whose entities have the dimension `dim`. It has a number, a name, or both.

    `aliases` are further names, which several groups may share, and in which the case of letters does not matter.
    """

    dim: int
    number: int | None = None
    name: str | None = None
    aliases: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.name or str(self.number)


class Remark(NamedTuple):
    """What its file has against a group, as a sentence. It matters only to a case that uses the group.

    A "fault" refuses the group, and a "doubt" warns. A kind of plane model warns if the case has the other one.
    """

    kind: Literal["fault", "doubt", "plane stress", "plane strain"]
    text: str


ANY_DIMENSION = -1
"""The dimension in the label of a fault that holds for a name, whether it is taken for a region or a boundary."""


def as_list(tags: Tags) -> list[Tag]:
    """Return one tag, or several, as a list."""
    if isinstance(tags, str | int | np.integer):
        return [tags]
    return list(tags)


def matching(labels: Iterable[Label], tag: Tag) -> list[Label]:
    """Return the labels that have the tag as their name or, failing any, as an alias or as their number.

    A number also matches its digits, because the key of a TOML table is always text.
    """
    labels = list(labels)
    if isinstance(tag, str):
        named = [label for label in labels if label.name and same_name(label.name, tag)]
        named = named or [label for label in labels if any(same_name(a.upper(), tag.upper()) for a in label.aliases)]
        if named:
            return named
    return [label for label in labels if label.number is not None and str(label.number) == str(tag)]


def remarks_on(remarks: Mapping[Label, Remark], dim: int, tag: Tag) -> list[Remark]:
    """Return the remarks on the groups of one dimension that a tag names."""
    return [remarks[label] for label in matching((each for each in remarks if each.dim in (dim, ANY_DIMENSION)), tag)]
