"""The reduced equations for reading: as text in Python's syntax, and as LaTeX for Jupyter."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, get_args

import numpy as np

from ...arrays import Complexes, Integers
from ...errors import InputError
from ..core.data import ModelData
from ..core.substitution import change_state, real_state, restricted
from ..core.truncation import terms_of
from .notation import ONE, Notation, Term, equation_lines, number, numbered_symbols, product_of, signed_terms, user_name

Form = Literal["complex", "real", "polar"]

ROUND_OFF = 1e-12
_Equation = tuple[Notation, list[Term]]
_DRIVE = Notation("epsilon", r"\varepsilon")
_DRIVE_PHASE = Notation("Omega*t", r"\Omega t")


def equations(model: ModelData, form: Form = "complex") -> Notation:
    """The model's dynamics in z, in z = x + iy, or in z = ρ exp(iθ), and the probes to first order."""
    if form not in get_args(Form):
        raise InputError(f"There is no form {form!r} of the equations. Choose one of: {', '.join(get_args(Form))}.")
    own = restricted(model, terms_of(model))
    write = {"complex": _complex, "real": _real, "polar": _polar}[form]
    linear = (own.monomials.degree <= 1) & (own.monomials.external_degree == 0)
    probes = np.array([each.coefficients * linear for each in own.probes.values()]).reshape(-1, len(linear))
    rates, readings = write(own, probes)

    rows = [equation_lines(Notation(f"d{x.text}/dt =", rf"\dot{{{x.latex}}} &="), terms) for x, terms in rates]
    rows += _legend(model)
    for (name, probe), terms in zip(model.probes.items(), readings, strict=True):
        label = user_name(f"{name} [{probe.unit}]" if probe.unit else name)
        total = signed_terms(terms)
        rows.append(
            Notation(
                f"# {label.text} = {' '.join(each.text for each in total)} + ...",
                rf"{label.latex} &= {' '.join(each.latex for each in total)} + \dots",
            )
        )
    body = " \\\\\n".join(row.latex for row in rows)
    return Notation("\n".join(row.text for row in rows), f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}")


def _complex(model: ModelData, probes: Complexes) -> tuple[list[_Equation], list[list[Term]]]:
    z = numbered_symbols("z", "z", model.masters)
    symbols = z + [Notation(f"conj({each.text})", rf"\bar {each.latex}") for each in z] + _external_symbols(model)
    external, harmonics = _external(model)
    powers = np.hstack([model.monomials.exponents[:, : 2 * len(z)], external])

    def phase(n: int) -> Notation:
        multiple = {1: "", -1: "-"}.get(n, str(n))
        return Notation(f"exp({n}j*Omega*t)", rf"e^{{{multiple}i\Omega t}}") if n else ONE

    def terms(coefficients: Complexes) -> list[Term]:
        rows = zip(_cleaned(model, coefficients), powers, harmonics, strict=True)
        return [(c, [*product_of(symbols, power), phase(n)]) for c, power, n in rows if c]

    return [(each, terms(rate)) for each, rate in zip(z, model.dynamics.T, strict=True)], list(map(terms, probes))


def _real(model: ModelData, probes: Complexes) -> tuple[list[_Equation], list[list[Term]]]:
    states = numbered_symbols("x", "x", model.masters) + numbered_symbols("y", "y", model.masters)
    change = change_state(model.monomials, real_state(np.ones(len(model.masters))))
    external, harmonics = _external(model)
    powers = np.hstack([model.monomials.exponents[:, : len(states)], external])

    def terms(coefficients: Complexes) -> list[Term]:
        symbols = states + _external_symbols(model)
        return _real_part(model, change.T @ coefficients, symbols, powers, [_DRIVE_PHASE], harmonics[:, None])

    rates = [*model.dynamics.T, *(-1j * model.dynamics.T)]
    return [(each, terms(rate)) for each, rate in zip(states, rates, strict=True)], list(map(terms, probes))


def _polar(model: ModelData, probes: Complexes) -> tuple[list[_Equation], list[list[Term]]]:
    rho, theta = numbered_symbols("rho", r"\rho", model.masters), numbered_symbols("theta", r"\theta", model.masters)
    plain, conjugate = np.hsplit(model.monomials.exponents[:, : 2 * len(rho)], 2)
    external, harmonics = _external(model)

    def terms(coefficients: Complexes, lower: Integers | int = 0, turn: Integers | int = 0) -> list[Term]:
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
    model: ModelData,
    coefficients: Complexes,
    symbols: list[Notation],
    powers: Integers,
    angles: list[Notation],
    multiples: Integers,
) -> list[Term]:
    """Re Σ c Π symbolᵖ exp(i Σ n·angle), as cosines and sines, with opposite angles gathered."""
    gathered: dict[tuple[tuple[int, ...], tuple[int, ...]], list[complex]] = defaultdict(list)
    for c, power, n in zip(_cleaned(model, coefficients), powers, multiples, strict=True):
        forward = tuple(n) >= tuple(-n)
        gathered[tuple(power), tuple(n if forward else -n)].append(c if forward else c.conjugate())

    terms: list[Term] = []
    for (exponents, counts), parts in gathered.items():
        total, size, product = sum(parts), np.abs(parts).max(), product_of(symbols, exponents)
        angle = signed_terms([(count, [each]) for count, each in zip(counts, angles, strict=True) if count])
        text, latex = (" ".join(side) for side in zip(*angle, strict=True))
        cos, sin = (Notation(f"{name}({text})", rf"\{name}({latex})") for name in ("cos", "sin"))
        waves = [(total.real, cos), (-total.imag, sin)] if any(counts) else [(total.real, ONE)]
        terms += [(c, [*product, wave]) for c, wave in waves if abs(c) > ROUND_OFF * size]
    return terms


def _cleaned(model: ModelData, coefficients: Complexes) -> Complexes:
    """Without the parts that are round-off beside a like term. Unlike terms have different units."""
    state = model.monomials.degree - model.monomials.external_degree
    _, kind = np.unique(np.column_stack([state, _external(model)[0]]), axis=0, return_inverse=True)
    noise = np.zeros(len(coefficients))
    np.maximum.at(noise, kind.ravel(), ROUND_OFF * np.abs(coefficients))
    real, imaginary = (part * (np.abs(part) > noise[kind.ravel()]) for part in (coefficients.real, coefficients.imag))
    return real + 1j * imaginary


def _external(model: ModelData) -> tuple[Integers, Integers]:
    """Each monomial's powers of ε and the parameters, and its harmonic of the drive."""
    exponents, coordinates = model.monomials.exponents, model.monomials.coordinates
    plain, conjugate = exponents[:, coordinates.drive].T
    return np.column_stack([plain + conjugate, exponents[:, coordinates.parameter]]), plain - conjugate


def _external_symbols(model: ModelData) -> list[Notation]:
    return [_DRIVE, *numbered_symbols("mu", r"\mu", range(1, len(model.parameters) + 1))]


def _legend(model: ModelData) -> Iterator[Notation]:
    remark = "t is in seconds"
    if model.forcing_order:
        remark += f"; epsilon = 1 is the drive as built, at Omega/(2 pi) = {model.drive_frequency:.7g} Hz"
        frequency = number(model.drive_frequency).latex
        yield Notation(f"# {remark}", rf"\Omega &\approx 2\pi \cdot {frequency}\ \mathrm{{s^{{-1}}}}")
    else:
        yield Notation(f"# {remark}", r"t &\ \text{in seconds}")
    for symbol, each in zip(_external_symbols(model)[1:], model.parameters, strict=True):
        name, scale = user_name(each.name), number(each.scale)
        _, shift = signed_terms([(1, [name]), (-each.value, [])])
        yield Notation(
            f"# {symbol.text} = ({name.text} {shift.text})/{scale.text}",
            f"{symbol.latex} &= ({name.latex} {shift.latex})/({scale.latex})",
        )
