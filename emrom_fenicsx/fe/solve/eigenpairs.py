"""Left and right eigenpairs of the coupled problem at an equilibrium, by their numbers or near a frequency."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np
from petsc4py import PETSc

from ...errors import InputError, NoSolutionError, warn
from ...limits import MOST_MODES
from ...linalg.matrices import is_skew
from ..linearised.coarse import Band
from ..linearised.damping import damping_matrix, rayleigh_matrix
from ..linearised.linearisation import COARSE_MODES, Eigenpairs, Linearisation
from ..linearised.stability import flutter
from ..statement.damping import forms_of, rayleigh_of
from .doubts import FREQUENCY_LIMIT, REMEDY, omega_squared_doubts
from .spectrum.bands import band_near, band_of, lowest_band
from .spectrum.damped import damped_eigenpairs
from .spectrum.estimates import damping_ratios, estimates_of, oscillator_roots
from .spectrum.refining import eigenpairs_with_fields
from .spectrum.undamped import undamped_eigenpairs
from .statics import Equilibrium, linearisation_of

logger = logging.getLogger(__name__)

# The lowest modes are estimated with twice their number of coarse modes, and this many more.
_SPARE_MODES = 4
# A growth rate below this part of a mode's |λ| is rounding.
_LEAST_GROWTH = 1e-7


def eigenpairs(bias: Equilibrium, count: int) -> Eigenpairs:
    """Return the lowest damped eigenpairs."""
    linearisation = _loaded(bias, count)
    _forget_other_quality(linearisation)
    if any(number not in linearisation.eigenpairs for number in range(1, count + 1)):
        _find_lowest(linearisation, count)
    return numbered_eigenpairs(bias, range(1, count + 1))


def eigenpairs_near(bias: Equilibrium, omega: float, count: int) -> Eigenpairs:
    """Return the damped eigenpairs of the `count` modes nearest to an angular frequency, by rising number."""
    return numbered_eigenpairs(bias, band_near(_loaded(bias, count), omega, count).nearest(omega, count))


def numbered_eigenpairs(bias: Equilibrium, numbers: Sequence[int], watched: bool = False) -> Eigenpairs:
    """Return the damped eigenpairs of the modes with the given numbers, in that order.

    Those that are only `watched` are no result, so doubts about their frequencies give no warning.
    """
    linearisation, (_, damping) = _loaded(bias, 1), rayleigh_of(bias.problem.damping)
    _forget_other_quality(linearisation)
    _find(linearisation, {*numbers, linearisation.first_master} if damping.quality else set(numbers))
    pairs = Eigenpairs.joined([linearisation.eigenpairs[number] for number in numbers])
    if not watched:
        _warn_of_distortion(linearisation, pairs)
    if not _is_proportional(linearisation):
        return pairs
    rates = np.full(len(numbers), _quality_omega(linearisation) / damping.quality if damping.quality else damping.alpha)
    eigenvalues = oscillator_roots(pairs.eigenvalues / 1j, rates)
    return replace(pairs, eigenvalues=eigenvalues, ratios=damping_ratios(eigenvalues, rates))


def damping_of(bias: Equilibrium, master: int | None = None) -> PETSc.Mat | None:
    """Return C between the entries with mass, or None if it is zero.

    A quality factor is that of a given mode, or else of the first master.
    """
    linearisation = linearisation_of(bias)
    return damping_matrix(linearisation.elimination, _quality_omega(linearisation, master))


def rayleigh_damping(bias: Equilibrium) -> PETSc.Mat | None:
    """Return Rayleigh's part of `damping_of`."""
    linearisation = linearisation_of(bias)
    return rayleigh_matrix(linearisation.elimination, _quality_omega(linearisation))


def warn_of_flutter(bias: Equilibrium) -> None:
    """Warn if two of the lowest modes have merged, and one of them grows in spite of the damping."""
    linearisation = linearisation_of(bias)
    if not flutter(linearisation):
        return
    eigenvalues = estimates_of(linearisation, lowest_band(linearisation), damping_of(bias)).eigenvalues
    fastest = eigenvalues[eigenvalues.real.argmax()]
    if fastest.real > _LEAST_GROWTH * abs(fastest):
        warn(
            f"The equilibrium is past flutter: two modes have merged at {fastest.imag / (2 * np.pi):.6g} Hz, and grow "
            f"at {fastest.real:.3g} 1/s. It and every response are unstable. Lower the loads, or raise the damping."
        )


def _loaded(bias: Equilibrium, count: int) -> Linearisation:
    """Return the linearisation of a state that is loaded, after refusing a number of modes that cannot be found."""
    bias.load()
    linearisation = linearisation_of(bias)
    linearisation.coarse_modes()
    most = min(MOST_MODES, linearisation.modes_available)
    if not (isinstance(count, Integral) and 1 <= count <= most):
        raise InputError(f"{count!r} modes were asked for. Ask for 1 to {most}.")
    return linearisation


def _is_proportional(linearisation: Linearisation) -> bool:
    """Return whether the damping is in proportion to the mass, which leaves the eigenvectors as they are."""
    damping = linearisation.discretisation.statement.damping
    return not (forms_of(damping) or rayleigh_of(damping)[1].beta)


def _quality_omega(linearisation: Linearisation, master: int | None = None) -> float:
    """Return the undamped angular frequency of the mode that a quality factor belongs to, or 0 if there is none."""
    if not rayleigh_of(linearisation.discretisation.statement.damping)[1].quality:
        return 0.0
    number = master or linearisation.first_master
    if number not in linearisation.undamped_omegas and _is_proportional(linearisation):
        _find(linearisation, {number})
    elif number not in linearisation.undamped_omegas:
        _undamped(linearisation, band_of(linearisation, number) or _lowest(linearisation, number), [number])
    return linearisation.undamped_omegas[number]


def _forget_other_quality(linearisation: Linearisation) -> None:
    """Drop the damped eigenpairs, if the quality factor in them belongs to another mode than the first master."""
    omega = 0.0 if _is_proportional(linearisation) else _quality_omega(linearisation)
    if omega != linearisation.quality_omega:
        linearisation.quality_omega = omega
        linearisation.eigenpairs.clear()


def _find(linearisation: Linearisation, numbers: set[int]) -> None:
    """Compute and keep those of some modes that are not known yet."""
    while missing := numbers - linearisation.eigenpairs.keys():
        highest = max(missing)
        if highest > linearisation.modes_available:
            raise InputError(f"There is no mode {highest}: the problem has {linearisation.modes_available} modes.")
        band = band_of(linearisation, highest)
        if band is None:
            _find_lowest(linearisation, highest)
        else:
            _refine(linearisation, band, [highest, *missing.intersection(band.numbers[1:-1].tolist())])
        if highest not in linearisation.eigenpairs:
            raise NoSolutionError(f"Mode {highest} could not be told from its neighbours. Lower the bias.")


def _find_lowest(linearisation: Linearisation, count: int) -> None:
    is_first = 1 not in linearisation.eigenpairs
    band = _lowest(linearisation, count)
    _refine(linearisation, band, [count])
    if is_first:
        _warn_of_negative_damping(linearisation, band)


def _lowest(linearisation: Linearisation, count: int) -> Band:
    """Return the band from which some of the lowest modes are refined."""
    band = lowest_band(linearisation, max(COARSE_MODES, 2 * count + _SPARE_MODES))
    if count > len(band.numbers):
        raise InputError(f"There is no mode {count}: the problem has {len(band.numbers)} modes.")
    return band


def _undamped(linearisation: Linearisation, band: Band, numbers: list[int]) -> Eigenpairs:
    """Return the undamped eigenpairs of some of a band's modes, and keep the frequencies that are new."""
    pairs = undamped_eigenpairs(linearisation, band, numbers)
    found = zip(pairs.numbers.tolist(), linearisation.comm.bcast(np.abs(pairs.eigenvalues).tolist()), strict=True)
    linearisation.undamped_omegas = dict(found) | linearisation.undamped_omegas
    return pairs


def _refine(linearisation: Linearisation, band: Band, numbers: list[int]) -> None:
    """Keep the eigenpairs of some of a band's modes. Under proportional damping they are kept undamped."""
    pairs = _undamped(linearisation, band, numbers)
    omega_squared = np.abs(pairs.eigenvalues) ** 2
    doubts = omega_squared_doubts(linearisation, pairs.right.real, pairs.left.real) / (2 * omega_squared)
    logger.info("Distortion's largest share of a frequency: %.1e", doubts.max())
    if not _is_proportional(linearisation):
        damping = damping_matrix(linearisation.elimination, linearisation.quality_omega)
        if linearisation.first_order:
            pairs = eigenpairs_with_fields(linearisation, band, pairs, damping)
        elif damping is not None:
            pairs = damped_eigenpairs(linearisation, band, pairs, damping)
    for position, number in enumerate(pairs.numbers.tolist()):
        if number not in linearisation.eigenpairs:
            linearisation.untold_doubts[number] = float(doubts[position])
        linearisation.eigenpairs[number] = pairs.take(slice(position, position + 1))


def _warn_of_negative_damping(linearisation: Linearisation, band: Band) -> None:
    given = linearisation.discretisation.statement.damping
    _, damping = rayleigh_of(given)
    if (damping.alpha >= 0 and not forms_of(given)) or flutter(linearisation):
        return
    matrix = damping_matrix(linearisation.elimination, linearisation.quality_omega)
    if matrix is not None and is_skew(matrix) and not linearisation.first_order:
        return  # Coriolis forces do no work, so any growth would be rounding.
    eigenvalues = estimates_of(linearisation, band, matrix).eigenvalues
    growing = band.numbers[eigenvalues.real > _LEAST_GROWTH * np.abs(eigenvalues)]
    if not len(growing):
        return
    fact = f"mode {growing[0]} has negative damping, so the equilibrium and every response are unstable"
    if damping.alpha < 0:
        warn(f"With alpha = {damping.alpha:g} 1/s, {fact}. Raise alpha or beta.")
    else:
        warn(f"With this damping form, {fact}. Check its signs.")


def _warn_of_distortion(linearisation: Linearisation, pairs: Eigenpairs) -> None:
    """Warn, once for each mode, if the frequency of one of some modes depends on how the moving mesh is extended."""
    doubt, number = max((linearisation.untold_doubts.pop(each, 0.0), each) for each in pairs.numbers.tolist())
    if doubt > FREQUENCY_LIMIT:
        warn(
            f"The frequency of mode {number} is uncertain by about {doubt:.2%}, which comes from the distortion of "
            f"the air's mesh. {REMEDY}"
        )
