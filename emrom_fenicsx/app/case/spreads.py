"""Random values of a key, from a spread that is written as `normal(mean, deviation)` or `uniform(low, high)`."""

import re
import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...errors import InputError
from .spreadsheet import cell_value
from .units import in_si

_SPREAD = re.compile(r"(?P<kind>normal|uniform)\s*\((?P<arguments>.*)\)", re.DOTALL)
_DIGITS = 10


@dataclass(frozen=True)
class Spread:
    """A normal spread by its mean and standard deviation, or a uniform one by its ends. Both are in the SI `unit`."""

    kind: str
    first: float
    second: float
    unit: str

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """Return the spread that a text spells, or None if it is something else."""
        match = _SPREAD.fullmatch(text.strip())
        if match is None:
            return None
        kind = match["kind"]
        arguments = [each.strip().strip("\"'") for each in match["arguments"].split(",")]
        is_relative = kind == "normal" and arguments[-1].endswith("%")
        share = in_si([cell_value(arguments.pop().rstrip("% "))]) if is_relative else ([], "")
        converted = in_si([cell_value(each) for each in arguments])
        if share is None or converted is None or share[1] or len(converted[0]) + len(share[0]) != 2:
            raise InputError(
                f"{text} needs two numbers or quantities of one kind, with decimal points, such as "
                "normal(2 um, 50 nm), normal(2 um, 5%) or uniform(1.9 um, 2.1 um)."
            )
        (first, *rest), unit = converted
        second = abs(first) * share[0][0] / 100 if is_relative else rest[0]
        if kind == "normal" and not second > 0:
            raise InputError(f"The standard deviation in {text} must be above zero.")
        if kind == "uniform" and not second > first:
            raise InputError(f"The second value in {text} must be above the first.")
        return cls(kind, first, second, unit)

    def draw(self, count: int, seed: int, key: str) -> list[object]:
        """Return values as a case file has them. Each key has a stream of its own, and more draws extend fewer."""
        generator = np.random.default_rng([seed, zlib.crc32(key.encode())])
        sample = generator.normal if self.kind == "normal" else generator.uniform
        texts = [f"{each:.{_DIGITS}g}" for each in sample(self.first, self.second, count)]
        return [f"{each} {self.unit}" if self.unit else float(each) for each in texts]
