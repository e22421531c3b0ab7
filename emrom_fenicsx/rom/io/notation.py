"""Numbers, products and sums, written both in Python's syntax and in LaTeX."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...arrays import Integers

LATEX_TERMS_PER_LINE = 3


class Notation(NamedTuple):
    """One expression, written both ways."""

    text: str
    latex: str


Term = tuple[complex, list[Notation]]
ONE = Notation("", "")


def numbered_symbols(text: str, latex: str, numbers: Sequence[int]) -> list[Notation]:
    if len(numbers) == 1:
        return [Notation(text, latex)]
    return [Notation(f"{text}{number}", f"{latex}_{{{number}}}") for number in numbers]


def user_name(name: str) -> Notation:
    """A user's name, which can neither end a comment nor mean anything to LaTeX or HTML."""
    plain = re.sub(r"[^\w .,:()\[\]/+-]", "?", name)
    return Notation(plain, r"\text{" + plain.replace("_", r"}\_\text{") + "}")


def product_of(symbols: list[Notation], powers: Sequence[int] | Integers) -> list[Notation]:
    return [
        each if n == 1 else Notation(f"{each.text}**{n}", f"{each.latex}^{{{n}}}")
        for each, n in zip(symbols, powers, strict=True)
        if n
    ]


def number(value: complex) -> Notation:
    text = f"{value.real:.7g}" if not value.imag else f"({value:.7g})" if value.real else f"{value.imag:.7g}j"
    return Notation(text, re.sub(r"e\+?(-?)0*(\d+)", r"\\cdot 10^{\1\2}", text).replace("j", r"\,i"))


def signed_terms(terms: list[Term]) -> list[Notation]:
    """Each term with its sign."""
    written: list[Notation] = []
    for c, factors in terms:
        negative = not (c.real and c.imag) and c.real + c.imag < 0
        sign = ("- " if negative else "+ ") if written else "-" * bool(negative)
        parts = [each for each in factors if each != ONE]
        if c not in (1, -1) or not parts:
            parts.insert(0, number((-c if negative else c) + 0))
        texts, latexes = zip(*parts, strict=True)
        written.append(Notation(sign + "*".join(texts), sign + r"\,".join(latexes)))
    return written or [number(0)]


def equation_lines(left: Notation, terms: list[Term]) -> Notation:
    texts, latexes = zip(*signed_terms(terms), strict=True)
    step = LATEX_TERMS_PER_LINE
    rows = (" ".join(latexes[k : k + step]) for k in range(0, len(latexes), step))
    return Notation(f"{left.text} " + "\n    ".join(texts), f"{left.latex} " + " \\\\\n&\\quad ".join(rows))
