"""The reduced equations for reading: as text in Python's syntax, and as LaTeX for Jupyter."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from ..arrays import Complexes, Integers
from ..errors import InputError
from .model import ReducedModel
from .substitution import change_state, real_state, restricted

Form = Literal["complex", "real", "polar"]

ROUND_OFF = 1e-12
LATEX_TERMS_PER_LINE = 3


class _Notation(NamedTuple):
    """One expression, written both ways."""

    text: str
    latex: str


_Term = tuple[complex, list[_Notation]]
_Equation = tuple[_Notation, list[_Term]]
_ONE = _Notation("", "")
_DRIVE = _Notation("epsilon", r"\varepsilon")
_DRIVE_PHASE = _Notation("Omega*t", r"\Omega t")


@dataclass(frozen=True, repr=False)
class Equations:
    """Equations that print as text, and show as mathematics in Jupyter."""

    text: str
    latex: str

    def __repr__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"


def equations(model: ReducedModel, form: Form = "complex") -> Equations:
    """The model's dynamics in z, in z = x + iy, or in z = ρ exp(iθ), and the probes to first order."""
    if form not in get_args(Form):
        raise InputError(f"There is no form {form!r} of the equations. Choose one of: {', '.join(get_args(Form))}.")
    own = restricted(model, model._terms())
    write = {"complex": _complex, "real": _real, "polar": _polar}[form]
    linear = (own.monomials.degree <= 1) & (own.monomials.external_degree == 0)
    probes = np.array([each.coefficients * linear for each in own.probes.values()]).reshape(-1, len(linear))
    rates, readings = write(own, probes)

    rows = [_lines(_Notation(f"d{x.text}/dt =", rf"\dot{{{x.latex}}} &="), terms) for x, terms in rates]
    rows += _legend(model)
    for (name, probe), terms in zip(model.probes.items(), readings, strict=True):
        label = _name(f"{name} [{probe.unit}]" if probe.unit else name)
        total = _sum(terms)
        rows.append(
            _Notation(
                f"# {label.text} = {' '.join(each.text for each in total)} + ...",
                rf"{label.latex} &= {' '.join(each.latex for each in total)} + \dots",
            )
        )
    body = " \\\\\n".join(row.latex for row in rows)
    return Equations("\n".join(row.text for row in rows), f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}")


def _complex(model: ReducedModel, probes: Complexes) -> tuple[list[_Equation], list[list[_Term]]]:
    z = _symbols("z", "z", model.masters)
    symbols = z + [_Notation(f"conj({each.text})", rf"\bar {each.latex}") for each in z] + _external_symbols(model)
    external, harmonics = _external(model)
    powers = np.hstack([model.monomials.exponents[:, : 2 * len(z)], external])

    def phase(n: int) -> _Notation:
        multiple = {1: "", -1: "-"}.get(n, str(n))
        return _Notation(f"exp({n}j*Omega*t)", rf"e^{{{multiple}i\Omega t}}") if n else _ONE

    def terms(coefficients: Complexes) -> list[_Term]:
        rows = zip(_cleaned(model, coefficients), powers, harmonics, strict=True)
        return [(c, [*_product(symbols, power), phase(n)]) for c, power, n in rows if c]

    return [(each, terms(rate)) for each, rate in zip(z, model.dynamics.T, strict=True)], list(map(terms, probes))


def _real(model: ReducedModel, probes: Complexes) -> tuple[list[_Equation], list[list[_Term]]]:
    states = _symbols("x", "x", model.masters) + _symbols("y", "y", model.masters)
    change = change_state(model.monomials, real_state(np.ones(len(model.masters))))
    external, harmonics = _external(model)
    powers = np.hstack([model.monomials.exponents[:, : len(states)], external])

    def terms(coefficients: Complexes) -> list[_Term]:
        symbols = states + _external_symbols(model)
        return _real_part(model, change.T @ coefficients, symbols, powers, [_DRIVE_PHASE], harmonics[:, None])

    rates = [*model.dynamics.T, *(-1j * model.dynamics.T)]
    return [(each, terms(rate)) for each, rate in zip(states, rates, strict=True)], list(map(terms, probes))


def _polar(model: ReducedModel, probes: Complexes) -> tuple[list[_Equation], list[list[_Term]]]:
    rho, theta = _symbols("rho", r"\rho", model.masters), _symbols("theta", r"\theta", model.masters)
    plain, conjugate = np.hsplit(model.monomials.exponents[:, : 2 * len(rho)], 2)
    external, harmonics = _external(model)

    def terms(coefficients: Complexes, lower: Integers | int = 0, turn: Integers | int = 0) -> list[_Term]:
        powers = np.hstack([plain + conjugate - lower, external])
        multiples = np.column_stack([plain - conjugate - turn, harmonics])
        symbols = rho + _external_symbols(model)
        return _real_part(model, coefficients, symbols, powers, [*theta, _DRIVE_PHASE], multiples)

    # ρ̇ + iρθ̇ = exp(−iθ) ż
    rates = []
    for r, (rate, unit) in enumerate(zip(model.dynamics.T, np.eye(len(rho), dtype=np.int64), strict=True)):
        rates += [(rho[r], terms(rate, 0, unit)), (theta[r], terms(-1j * rate, unit, unit))]
    return rates, list(map(terms, probes))


def _real_part(
    model: ReducedModel,
    coefficients: Complexes,
    symbols: list[_Notation],
    powers: Integers,
    angles: list[_Notation],
    multiples: Integers,
) -> list[_Term]:
    """Re Σ c Π symbolᵖ exp(i Σ n·angle), as cosines and sines, with opposite angles gathered."""
    gathered: dict[tuple[tuple[int, ...], tuple[int, ...]], list[complex]] = defaultdict(list)
    for c, power, n in zip(_cleaned(model, coefficients), powers, multiples, strict=True):
        forward = tuple(n) >= tuple(-n)
        gathered[tuple(power), tuple(n if forward else -n)].append(c if forward else c.conjugate())

    terms: list[_Term] = []
    for (exponents, counts), parts in gathered.items():
        total, size, product = sum(parts), np.abs(parts).max(), _product(symbols, exponents)
        angle = _sum([(count, [each]) for count, each in zip(counts, angles, strict=True) if count])
        text, latex = (" ".join(side) for side in zip(*angle, strict=True))
        cos, sin = (_Notation(f"{name}({text})", rf"\{name}({latex})") for name in ("cos", "sin"))
        waves = [(total.real, cos), (-total.imag, sin)] if any(counts) else [(total.real, _ONE)]
        terms += [(c, [*product, wave]) for c, wave in waves if abs(c) > ROUND_OFF * size]
    return terms


def _cleaned(model: ReducedModel, coefficients: Complexes) -> Complexes:
    """Without the parts that are round-off beside a like term. Unlike terms have different units."""
    state = model.monomials.degree - model.monomials.external_degree
    _, kind = np.unique(np.column_stack([state, _external(model)[0]]), axis=0, return_inverse=True)
    noise = np.zeros(len(coefficients))
    np.maximum.at(noise, kind.ravel(), ROUND_OFF * np.abs(coefficients))
    real, imaginary = (part * (np.abs(part) > noise[kind.ravel()]) for part in (coefficients.real, coefficients.imag))
    return real + 1j * imaginary


def _external(model: ReducedModel) -> tuple[Integers, Integers]:
    """Each monomial's powers of ε and the parameters, and its harmonic of the drive."""
    exponents, coordinates = model.monomials.exponents, model.monomials.coordinates
    plain, conjugate = exponents[:, coordinates.drive].T
    return np.column_stack([plain + conjugate, exponents[:, coordinates.parameter]]), plain - conjugate


def _external_symbols(model: ReducedModel) -> list[_Notation]:
    return [_DRIVE, *_symbols("mu", r"\mu", range(1, len(model.parameters) + 1))]


def _symbols(text: str, latex: str, numbers: Sequence[int]) -> list[_Notation]:
    if len(numbers) == 1:
        return [_Notation(text, latex)]
    return [_Notation(f"{text}{number}", f"{latex}_{{{number}}}") for number in numbers]


def _legend(model: ReducedModel) -> Iterator[_Notation]:
    remark = "t is in seconds"
    if model.forcing_order:
        remark += f"; epsilon = 1 is the drive as built, at Omega/(2 pi) = {model.drive_frequency:.7g} Hz"
        frequency = _number(model.drive_frequency).latex
        yield _Notation(f"# {remark}", rf"\Omega &\approx 2\pi \cdot {frequency}\ \mathrm{{s^{{-1}}}}")
    else:
        yield _Notation(f"# {remark}", r"t &\ \text{in seconds}")
    for symbol, each in zip(_external_symbols(model)[1:], model.parameters, strict=True):
        name, scale = _name(each.name), _number(each.scale)
        _, shift = _sum([(1, [name]), (-each.value, [])])
        yield _Notation(
            f"# {symbol.text} = ({name.text} {shift.text})/{scale.text}",
            f"{symbol.latex} &= ({name.latex} {shift.latex})/({scale.latex})",
        )


def _name(name: str) -> _Notation:
    """A user's name, which can neither end a comment nor mean anything to LaTeX or HTML."""
    plain = re.sub(r"[^\w .,:()\[\]/+-]", "?", name)
    return _Notation(plain, r"\text{" + plain.replace("_", r"}\_\text{") + "}")


def _product(symbols: list[_Notation], powers: Sequence[int] | Integers) -> list[_Notation]:
    return [
        each if n == 1 else _Notation(f"{each.text}**{n}", f"{each.latex}^{{{n}}}")
        for each, n in zip(symbols, powers, strict=True)
        if n
    ]


def _number(value: complex) -> _Notation:
    text = f"{value.real:.7g}" if not value.imag else f"({value:.7g})" if value.real else f"{value.imag:.7g}j"
    return _Notation(text, re.sub(r"e\+?(-?)0*(\d+)", r"\\cdot 10^{\1\2}", text).replace("j", r"\,i"))


def _sum(terms: list[_Term]) -> list[_Notation]:
    """Each term with its sign."""
    written: list[_Notation] = []
    for c, factors in terms:
        negative = not (c.real and c.imag) and c.real + c.imag < 0
        sign = ("- " if negative else "+ ") if written else "-" * bool(negative)
        parts = [each for each in factors if each != _ONE]
        if c not in (1, -1) or not parts:
            parts.insert(0, _number((-c if negative else c) + 0))
        texts, latexes = zip(*parts, strict=True)
        written.append(_Notation(sign + "*".join(texts), sign + r"\,".join(latexes)))
    return written or [_number(0)]


def _lines(left: _Notation, terms: list[_Term]) -> _Notation:
    texts, latexes = zip(*_sum(terms), strict=True)
    step = LATEX_TERMS_PER_LINE
    rows = (" ".join(latexes[k : k + step]) for k in range(0, len(latexes), step))
    return _Notation(f"{left.text} " + "\n    ".join(texts), f"{left.latex} " + " \\\\\n&\\quad ".join(rows))
