"""The labels that a mesh gives its groups, and the tags by which a user picks among them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .text import same_name

# The name or the number of a group.
Tag = str | int
# One group, or several that count as one.
Tags = Tag | Sequence[Tag]


class Label(NamedTuple):
    """A group of a mesh, whose entities have the dimension `dim`. It has a number, a name, or both."""

    dim: int
    number: int | None = None
    name: str | None = None

    def __str__(self) -> str:
        return self.name or str(self.number)


def as_list(tags: Tags) -> list[Tag]:
    """Return one tag, or several, as a list."""
    if isinstance(tags, str | int | np.integer):
        return [tags]
    return list(tags)


def matching(labels: Iterable[Label], tag: Tag) -> list[Label]:
    """Return the labels that have the tag as their name or, failing any, as their number.

    A number also matches its digits, because the key of a TOML table is always text.
    """
    labels = list(labels)
    if isinstance(tag, str):
        named = [label for label in labels if label.name and same_name(label.name, tag)]
        if named:
            return named
    return [label for label in labels if label.number is not None and str(label.number) == str(tag)]
