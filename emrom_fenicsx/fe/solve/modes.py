"""Left and right eigenpairs of the pencil at an equilibrium, from SLEPc."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...arrays import Array, Complexes, Reals
from ...errors import InputError, NoSolutionError, warn
from ...linalg import algebra
from ...linalg.spectrum import dominant_subspace, products, real_eigenvectors
from ..discrete.state import State
from ..linearised.pencil import Pencil
from ..statement.damping import Damping
from .statics import Equilibrium

MOST_MODES = 200
# Eigenvalues closer than this are equal as far as rounding lets one tell.
_EQUAL = 1e-7
# Beyond this damping ratio, overdamped roots can lie among the modes, and no damped eigenvector is sought.
_HEAVY = 0.3


@dataclass(frozen=True, eq=False)
class Eigenpairs:
    """λ with Im λ ≥ 0, whole right eigenvectors, and the primary part of the left ones, with left · M · right ≈ I."""

    eigenvalues: Complexes
    right: Array
    left: Array
    exact: int
    """How many of the lowest have their damped eigenvectors."""

    def take(self, numbers: Any) -> "Eigenpairs":
        return Eigenpairs(self.eigenvalues[numbers], self.right[numbers], self.left[numbers], self.exact)


@dataclass(frozen=True, eq=False, repr=False)
class Modes:
    """The lowest modes about an equilibrium. They are numbered from 1."""

    bias: Equilibrium
    _pairs: Eigenpairs

    @property
    def eigenvalues(self) -> Complexes:
        """λ, in 1/s."""
        return self._pairs.eigenvalues

    @property
    def frequency(self) -> Reals:
        """|λ|/2π, in Hz."""
        return np.abs(self.eigenvalues) / (2 * np.pi)

    def shape(self, number: int) -> State:
        """A mode alone, of unit modal mass, as a state with the inputs at rest."""
        if not 1 <= number <= len(self.eigenvalues):
            raise InputError(f"There is no mode {number}: modes 1 to {len(self.eigenvalues)} were computed.")
        problem = self.bias.problem
        return State(
            problem, self._pairs.right[number - 1].real, np.array([each.rest for each in problem.inputs.values()])
        )

    def __repr__(self) -> str:
        return f"Modes({', '.join(f'{each:.7g} Hz' for each in self.frequency)})"


_known: WeakKeyDictionary[Equilibrium, Eigenpairs] = WeakKeyDictionary()


def eigenmodes(bias: Equilibrium, count: int = 3) -> Modes:
    """The lowest damped modes of the coupled problem."""
    return Modes(bias, eigenpairs(bias, count))


def eigenpairs(bias: Equilibrium, count: int, quality_of: int = 1) -> Eigenpairs:
    """They are kept with the equilibrium, so that a reduction does not compute them again."""
    bias.load()
    pencil, damping = bias._pencil, bias.problem.damping
    most = min(MOST_MODES, pencil.modes_available)
    if not 1 <= count <= most:
        raise InputError(f"{count} modes were asked for. Ask for 1 to {most}.")
    proportional = isinstance(damping, Damping) and not damping.beta
    if bias not in _known or len(_known[bias].eigenvalues) < count:
        pairs = _undamped(bias, count)
        _known[bias] = pairs if proportional else _damped(pencil, pairs, pencil.damping(0.0))
        _check_damping(bias)
    pairs = _known[bias].take(slice(count))
    if not proportional:
        return pairs
    omega = pairs.eigenvalues.imag
    alpha = omega[quality_of - 1] / damping.quality if damping.quality else damping.alpha
    return replace(pairs, eigenvalues=_roots(omega, np.full(count, alpha)))


def _roots(omega: Reals, rates: Reals) -> Complexes:
    """Of λ² + cλ + ω². An overdamped mode gets −ω, the geometric mean of its two roots."""
    decay = np.clip(rates / 2, -omega, omega)
    return -decay + 1j * np.sqrt(omega**2 - decay**2)


def _check_damping(bias: Equilibrium) -> None:
    damping, coarse = bias.problem.damping, bias._pencil.coarse()
    if isinstance(damping, Damping) and damping.alpha < 0:
        elastic = products(coarse.left, algebra.multiply(bias._pencil.elastic, coarse.right), bias.problem.comm)
        mix = coarse.ritz()[1]
        rates = damping.alpha + damping.beta * np.diagonal(np.linalg.solve(mix.T, elastic @ mix.T))
        if (negative := np.flatnonzero(rates < 0)).size:
            warn(
                f"With alpha = {damping.alpha:g} 1/s, mode {negative[0] + 1} has negative damping, so the equilibrium "
                "and every response are unstable. Raise alpha or beta."
            )


def _undamped(bias: Equilibrium, count: int) -> Eigenpairs:
    pencil = bias._pencil
    coarse = pencil.coarse(max(12, 2 * count + 4))
    estimates, mix = coarse.ritz()
    count += int(np.count_nonzero(estimates.real[count:] < estimates.real[count - 1] * (1 + 1e-4)))

    def solve(guesses: Reals, transpose: bool) -> tuple[Array, Reals]:
        def invert(vectors: Reals) -> Reals:
            loads = algebra.multiply(pencil.mass, pencil.padded(vectors), transpose)
            return pencil.solve(loads, np.zeros(len(loads)), transpose=transpose, tolerance=1e-10)

        basis = _invariant_subspace(pencil, lambda x: invert(x)[:, pencil.moving], guesses[:count, pencil.moving])
        images = invert(basis)
        inverses, vectors = real_eigenvectors(products(basis, images[:, pencil.moving], pencil.comm))
        return 1 / inverses[:count].real, vectors[:count] @ images

    squares, right = solve(mix @ coarse.right, False)
    if (squares <= 0).any():
        raise NoSolutionError("The equilibrium is unstable, so it has no modes of vibration. Lower the bias.")
    right = _normalised(bias, squares, right)
    left = right if coarse.symmetric else solve(np.linalg.solve(mix.T, coarse.left), True)[1]
    left = np.linalg.solve(products(left, algebra.multiply(pencil.mass, right), pencil.comm), left)
    return Eigenpairs(1j * np.sqrt(squares), pencil.complete(right), left, count)


def _invariant_subspace(pencil: Pencil, apply: Callable[[Reals], Reals], guesses: Reals) -> Reals:
    """A basis for the eigenvectors near the guesses. One Krylov space holds only one of several equal modes."""
    guesses = guesses / np.sqrt(np.diagonal(products(guesses, guesses, pencil.comm)))[:, None]
    basis, missing = guesses[:0], guesses
    for _ in guesses:
        start = np.linspace(1.0, 2.0, len(missing)) @ missing
        found = dominant_subspace(apply, start, len(missing), pencil.comm, room=4, tolerance=1e-9, known=basis)
        basis = np.vstack([basis, found])
        missing = guesses - products(guesses, basis, pencil.comm) @ basis
        sizes, mix = np.linalg.eigh(products(missing, missing, pencil.comm))
        if not len(missing := mix.T[sizes > 0.1] @ missing):
            break
    return basis


def _clusters(values: Array) -> list[Array]:
    return np.split(np.arange(len(values)), np.flatnonzero(np.abs(np.diff(values)) > _EQUAL * np.abs(values[1:])) + 1)


def _normalised(bias: Equilibrium, squares: Reals, right: Reals) -> Reals:
    """Unit modal mass, with signs, and bases among equal modes, that do not depend on the partition.

    The outputs decide where they can: the first sees only the first of several equal modes, as positive.
    """
    pencil, outputs = bias._pencil, bias.problem._assembler.readings.outputs.values()
    probes = [each.weights[: pencil.size] for each in outputs if each.weights is not None]
    noise = (
        pencil.layout.noise(len(right))[:, : pencil.size] * (pencil.weights > 0) / np.sqrt(pencil.layout.global_size)
    )
    result = []
    for cluster in _clusters(squares):
        vectors = right[cluster]
        gram = products(vectors, algebra.multiply(pencil.mass, vectors), pencil.comm)
        vectors = np.linalg.solve(np.linalg.cholesky((gram + gram.T) / 2), vectors)
        tests = np.array([1e-3 * noise[k] + (probes[k] if k < len(probes) else 0) for k in range(len(cluster))])
        q, r = np.linalg.qr(products(vectors, tests, pencil.comm))
        result.append((q * np.sign(np.diagonal(r))).T @ vectors)
    return np.vstack(result)


def _damped(pencil: Pencil, undamped: Eigenpairs, damping: Any) -> Eigenpairs:
    """Eigenpairs of the first-order pencil in (y, ẏ), since the damping need not share the undamped modes."""
    omega, real_right = undamped.eigenvalues.imag, undamped.right[:, : pencil.size]
    rates = np.diagonal(products(undamped.left, algebra.multiply(damping, real_right), pencil.comm))
    count = int(np.cumprod(np.abs(rates) < 2 * _HEAVY * omega).sum())
    eigenvalues, right, left = _roots(omega, rates), undamped.right.astype(complex), undamped.left.astype(complex)

    def solve(modes: Reals, duals: Reals, transpose: bool) -> tuple[Complexes, Complexes]:
        def invert(vectors: Reals) -> Reals:
            position, velocity = (pencil.padded(each) for each in np.hsplit(vectors, 2))
            loads = algebra.multiply(damping, position, transpose)
            loads += omega[0] * algebra.multiply(pencil.mass, velocity, transpose)
            return -pencil.solve(loads, np.zeros(len(loads)), transpose=transpose, tolerance=1e-10)

        def apply(vectors: Reals, inverted: Reals | None = None) -> Reals:
            inverted = invert(vectors) if inverted is None else inverted
            return np.hstack([inverted[:, pencil.moving], np.hsplit(vectors, 2)[0] / omega[0]])

        basis = _invariant_subspace(pencil, apply, np.kron(np.eye(2), modes[:count, pencil.moving]))
        images = invert(basis)
        inverses, mix = np.linalg.eig(products(basis, apply(basis, images), pencil.comm))
        order = [k for k in np.argsort(-np.abs(inverses)) if inverses[k].imag < 0][:count]
        if len(order) < count:
            raise NoSolutionError("The damping is so heavy that some of the lowest modes do not vibrate. Lower it.")
        values, vectors = 1 / inverses[order], mix.T[order] @ images
        overlaps = products(algebra.multiply(pencil.mass, vectors, transpose), duals[:count], pencil.comm)
        for cluster in _clusters(values):
            vectors[cluster] = np.linalg.solve(overlaps[np.ix_(cluster, cluster)], vectors[cluster])
        return values, vectors

    if count:
        eigenvalues[:count], vectors = solve(real_right, undamped.left, False)
        right[:count] = pencil.complete(vectors)
        symmetric = pencil.coarse().symmetric and algebra.is_symmetric(damping)
        left[:count] = vectors if symmetric else solve(undamped.left, real_right, True)[1]
    return Eigenpairs(eigenvalues, right, left, count)
