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


class Term(NamedTuple):
    """A number times a product of factors."""

    coefficient: complex
    factors: list[Notation]


ONE = Notation("", "")
"""The factor 1, which is left out of a product."""


def numbered_symbols(text: str, latex: str, numbers: Sequence[int]) -> list[Notation]:
    """Return a symbol for each number, such as z1 and z2. A lone symbol carries no number."""
    if len(numbers) == 1:
        return [Notation(text, latex)]
    return [Notation(f"{text}{number}", f"{latex}_{{{number}}}") for number in numbers]


def user_name(name: str) -> Notation:
    """Return a user's name in a form that can neither end a comment nor mean anything to LaTeX or HTML."""
    plain = re.sub(r"[^\w .,:()\[\]/+-]", "?", name)
    escaped = plain.replace("_", r"}\_\text{")
    return Notation(plain, r"\text{" + escaped + "}")


def powers_of(symbols: list[Notation], exponents: Sequence[int] | Integers) -> list[Notation]:
    """Return each symbol raised to its exponent, leaving out those whose exponent is zero."""
    factors = []
    for symbol, exponent in zip(symbols, exponents, strict=True):
        if exponent == 1:
            factors.append(symbol)
        elif exponent != 0:
            factors.append(Notation(f"{symbol.text}**{exponent}", f"{symbol.latex}^{{{exponent}}}"))
    return factors


def number(value: complex) -> Notation:
    """Return a number to seven digits, in brackets if it has both a real and an imaginary part."""
    if not value.imag:
        text = f"{value.real:.7g}"
    elif not value.real:
        text = f"{value.imag:.7g}j"
    else:
        text = f"({value:.7g})"
    with_powers_of_ten = re.sub(r"e\+?(-?)0*(\d+)", r"\\cdot 10^{\1\2}", text)
    return Notation(text, with_powers_of_ten.replace("j", r"\,i"))


def joined(parts: Sequence[Notation], in_text: str, in_latex: str) -> Notation:
    """Return the parts as one expression, with one separator in the text and another in the LaTeX."""
    return Notation(in_text.join(part.text for part in parts), in_latex.join(part.latex for part in parts))


def sum_of(terms: list[Term]) -> Notation:
    """Return the sum of the terms on one line."""
    return joined(signed_terms(terms), " ", " ")


def signed_terms(terms: list[Term]) -> list[Notation]:
    """Return each term of a sum with the sign that joins it to the one before. An empty sum is written as 0."""
    written: list[Notation] = []
    for coefficient, factors in terms:
        if _has_minus_sign(coefficient):
            sign = "- " if written else "-"
            coefficient = -coefficient
        else:
            sign = "+ " if written else ""
        parts = [factor for factor in factors if factor != ONE]
        if coefficient != 1 or not parts:
            parts.insert(0, number(coefficient + 0))  # Adding zero turns −0.0 into 0.0.
        product = joined(parts, "*", r"\,")
        written.append(Notation(sign + product.text, sign + product.latex))
    return written or [number(0)]


def equation_lines(left: Notation, terms: list[Term]) -> Notation:
    """Return an equation over several lines: one term on each in the text, and a few in the LaTeX."""
    parts = signed_terms(terms)
    text = "\n    ".join(part.text for part in parts)
    lines = [parts[start : start + LATEX_TERMS_PER_LINE] for start in range(0, len(parts), LATEX_TERMS_PER_LINE)]
    latex = " \\\\\n&\\quad ".join(" ".join(part.latex for part in line) for line in lines)
    return Notation(f"{left.text} {text}", f"{left.latex} {latex}")


def _has_minus_sign(value: complex) -> bool:
    """Return whether a number is a negative multiple of 1 or of i. Others keep their signs inside brackets."""
    if value.real and value.imag:
        return False
    return value.real + value.imag < 0
