"""A model's polynomials as lists of terms, in complex, real or polar unknowns."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Integers
from ..core.data import ModelData
from ..core.substitution import change_state, real_state
from .notation import ONE, Notation, Term, numbered_symbols, powers_of, sum_of

# A part of a coefficient that is this much smaller than a like term is not printed.
ROUND_OFF = 1e-12

_DRIVE_LEVEL = Notation("epsilon", r"\varepsilon")
_DRIVE_PHASE = Notation("Omega*t", r"\Omega t")


class WrittenSystem(NamedTuple):
    """Each unknown with the terms of its time derivative, and the terms of each probe."""

    rates: list[tuple[Notation, list[Term]]]
    probes: list[list[Term]]


def complex_form(model: ModelData, probes: list[Complexes]) -> WrittenSystem:
    """Return the dynamics and the probes with the given coefficients, in z and z̄."""
    z = numbered_symbols("z", "z", model.masters)
    conjugates = [Notation(f"conj({each.text})", rf"\bar {each.latex}") for each in z]
    symbols = z + conjugates + _external_symbols(model)
    exponents = np.hstack([_state_exponents(model), _external_exponents(model)])
    harmonics = _drive_harmonics(model)

    def terms(coefficients: Complexes) -> list[Term]:
        cleaned = _without_round_off(model, coefficients)
        return [
            Term(cleaned[row], [*powers_of(symbols, exponents[row]), _drive_exponential(harmonics[row])])
            for row in np.flatnonzero(cleaned)
        ]

    rates = [(unknown, terms(rate)) for unknown, rate in zip(z, model.dynamics.T, strict=True)]
    return WrittenSystem(rates, [terms(probe) for probe in probes])


def real_form(model: ModelData, probes: list[Complexes]) -> WrittenSystem:
    """Return the dynamics and the probes with the given coefficients, in x and y with z = x + iy."""
    unknowns = numbered_symbols("x", "x", model.masters) + numbered_symbols("y", "y", model.masters)
    symbols = unknowns + _external_symbols(model)
    exponents = np.hstack([_state_exponents(model), _external_exponents(model)])
    multiples = _drive_harmonics(model)[:, None]
    to_real = change_state(model.monomials, real_state(np.ones(len(model.masters))))

    def terms(coefficients: Complexes) -> list[Term]:
        cleaned = _without_round_off(model, to_real.T @ coefficients)
        return _real_part(cleaned, symbols, exponents, [_DRIVE_PHASE], multiples)

    # ẋ = Re ż and ẏ = Re(−iż)
    complex_rates = [*model.dynamics.T, *(-1j * model.dynamics.T)]
    rates = [(unknown, terms(rate)) for unknown, rate in zip(unknowns, complex_rates, strict=True)]
    return WrittenSystem(rates, [terms(probe) for probe in probes])


def polar_form(model: ModelData, probes: list[Complexes]) -> WrittenSystem:
    """Return the dynamics and the probes with the given coefficients, in ρ and θ with z = ρ exp(iθ)."""
    rho = numbered_symbols("rho", r"\rho", model.masters)
    theta = numbered_symbols("theta", r"\theta", model.masters)
    symbols = rho + _external_symbols(model)
    angles = [*theta, _DRIVE_PHASE]

    # zᵃ z̄ᵇ = ρᵃ⁺ᵇ exp(i(a − b)θ)
    of_z, of_conjugate = np.hsplit(_state_exponents(model), 2)
    rho_exponents = of_z + of_conjugate
    theta_multiples = of_z - of_conjugate

    def terms(coefficients: Complexes, of_rho: Integers, of_theta: Integers) -> list[Term]:
        exponents = np.hstack([of_rho, _external_exponents(model)])
        multiples = np.column_stack([of_theta, _drive_harmonics(model)])
        return _real_part(_without_round_off(model, coefficients), symbols, exponents, angles, multiples)

    # ρ̇ = Re(exp(−iθ) ż) and θ̇ = Re(−i exp(−iθ) ż / ρ)
    rates = []
    for master, unit in enumerate(np.eye(len(rho), dtype=np.int64)):
        rate = model.dynamics[:, master]
        rates.append((rho[master], terms(rate, rho_exponents, theta_multiples - unit)))
        rates.append((theta[master], terms(-1j * rate, rho_exponents - unit, theta_multiples - unit)))
    return WrittenSystem(rates, [terms(probe, rho_exponents, theta_multiples) for probe in probes])


def parameter_symbols(model: ModelData) -> list[Notation]:
    """Return the symbol μ of each parameter."""
    return numbered_symbols("mu", r"\mu", range(1, len(model.parameters) + 1))


def _real_part(
    coefficients: Complexes, symbols: list[Notation], exponents: Integers, angles: list[Notation], multiples: Integers
) -> list[Term]:
    """Return Re Σ c Π symbolᵖ exp(i Σ n·angle) as cosines and sines.

    `exponents` holds p and `multiples` holds n, with a row for each coefficient c.
    """
    # Re(c exp(−iφ)) = Re(c̄ exp(iφ)), so terms of opposite angles are gathered under the one that starts with a plus.
    like_terms: dict[tuple[tuple[int, ...], tuple[int, ...]], list[complex]] = defaultdict(list)
    for c, p, n in zip(coefficients, exponents, multiples, strict=True):
        if tuple(n) >= tuple(-n):
            like_terms[tuple(p), tuple(n)].append(c)
        else:
            like_terms[tuple(p), tuple(-n)].append(c.conjugate())

    terms = []
    for (powers, counts), parts in like_terms.items():
        total = sum(parts)
        if any(counts):
            angle = sum_of([Term(count, [each]) for count, each in zip(counts, angles, strict=True) if count])
            waves = [(total.real, _function_of("cos", angle)), (-total.imag, _function_of("sin", angle))]
        else:
            waves = [(total.real, ONE)]
        noise = ROUND_OFF * np.abs(parts).max()
        for amplitude, wave in waves:
            if abs(amplitude) > noise:
                terms.append(Term(amplitude, [*powers_of(symbols, powers), wave]))
    return terms


def _function_of(name: str, argument: Notation) -> Notation:
    """Return a function applied to an argument, such as cos(θ)."""
    return Notation(f"{name}({argument.text})", rf"\{name}({argument.latex})")


def _drive_exponential(harmonic: int) -> Notation:
    """Return the factor exp(inΩt) of the drive's harmonic n."""
    if harmonic == 0:
        return ONE
    multiple = {1: "", -1: "-"}.get(harmonic, str(harmonic))
    return Notation(f"exp({harmonic}j*Omega*t)", rf"e^{{{multiple}i\Omega t}}")


def _without_round_off(model: ModelData, coefficients: Complexes) -> Complexes:
    """Return the coefficients with zero for each real or imaginary part that is round-off beside a like term.

    Like terms have the same degree in the state, in ε and in each parameter. Others differ in their units.
    """
    state_degree = model.monomials.degree - model.monomials.external_degree
    degrees = np.column_stack([state_degree, _external_exponents(model)])
    _, group = np.unique(degrees, axis=0, return_inverse=True)
    group = group.ravel()

    noise_of_group = np.zeros(len(coefficients))
    np.maximum.at(noise_of_group, group, ROUND_OFF * np.abs(coefficients))
    noise = noise_of_group[group]
    real = coefficients.real * (np.abs(coefficients.real) > noise)
    imaginary = coefficients.imag * (np.abs(coefficients.imag) > noise)
    return real + 1j * imaginary


def _state_exponents(model: ModelData) -> Integers:
    """Return each monomial's exponents of z and z̄."""
    return model.monomials.exponents[:, model.monomials.coordinates.state]


def _external_symbols(model: ModelData) -> list[Notation]:
    """Return the symbols of the drive's level ε and of the parameters."""
    return [_DRIVE_LEVEL, *parameter_symbols(model)]


def _external_exponents(model: ModelData) -> Integers:
    """Return each monomial's exponents of the drive's level ε and of the parameters."""
    exponents = model.monomials.exponents
    coordinates = model.monomials.coordinates
    of_zeta, of_conjugate = exponents[:, coordinates.drive].T
    return np.column_stack([of_zeta + of_conjugate, exponents[:, coordinates.parameter]])


def _drive_harmonics(model: ModelData) -> Integers:
    """Return the n of each monomial's factor exp(inΩt)."""
    of_zeta, of_conjugate = model.monomials.exponents[:, model.monomials.coordinates.drive].T
    return of_zeta - of_conjugate
