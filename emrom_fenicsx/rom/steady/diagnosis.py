"""Reasons to doubt a response, each with its remedy."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...advice import assignment, setting
from ..core.data import ModelData, variation_of
from ..core.truncation import can_raise_order, error_limit
from .curve import ResponseCurve
from .disturbances.instability import LEAST_GROWTH, Instability
from .onsets import unstable_orbits
from .passing import first_passing
from .resonances import Resonance, omitted_resonances
from .state import SteadyState

# Quadratic and cubic terms modulate a mode at these multiples of the drive,
_STRONG_HARMONICS = (1, 2)
# and can make it grow within this relative distance of a resonance.
_PARAMETRIC_WIDTH = 0.01


# The part of a curve that is this high, beside the peak, belongs to the peak.
_NEAR_PEAK = 0.97
# An amplitude within this relative distance of the peak's is the peak's, up to round-off.
_SAME_AMPLITUDE = 1e-9
# A model that was built for a drive above this multiple of its frequency is meant for a subharmonic resonance.
_SUBHARMONIC_DRIVE_RATIO = 1.5


def warnings_about(curve: ResponseCurve) -> Iterator[str]:
    """Yield each reason to doubt a curve."""
    yield from _unstable_master_warnings(curve.model)
    yield from (_describe_resonance(curve.model, each) for each in omitted_resonances(curve))
    yield from (_describe_instability(curve, orbits) for orbits in unstable_orbits(curve))
    yield from _passing_warnings(curve)
    yield from _unchecked_stability_warnings(curve)
    yield from _inaccuracy_warnings(curve)
    if not curve.orbits[0].balance.damped:
        yield (
            "The model has no damping, so nothing limits a resonance and no motion settles on these curves. "
            f"Set {setting('damping.quality')}."
        )
    elif curve.dead_ends:
        yield (
            f"The curve breaks off at {_format_places(curve, curve.dead_ends)}, where the motion outgrows the series. "
            "The true peak may lie beyond. Lower the drive."
        )
    elif curve.sweep.varied == "frequency" and not curve.cuts:
        yield from _peak_outside_warnings(curve)


def _unstable_master_warnings(model: ModelData) -> Iterator[str]:
    """Yield one warning if a master grows at rest, as it does past flutter or with negative damping."""
    growth_ratios = model.eigenvalues.real / np.abs(model.eigenvalues)
    if growth_ratios.max() > LEAST_GROWTH:
        yield (
            f"Mode {model.masters[growth_ratios.argmax()]} grows even at rest, so small orbits are unstable, and the "
            "device vibrates by itself. Raise the damping, or lower the loads."
        )


def _inaccuracy_warnings(curve: ResponseCurve) -> Iterator[str]:
    """Yield one warning if any orbit's error is too large: where that is, what it affects, and what causes it."""
    limit = error_limit(curve.model)
    # The comparison is negated so that an error of NaN is doubtful too.
    doubtful = [orbit for orbit in curve.orbits if not orbit.error <= limit or orbit.point.varied in curve.cuts]
    if not doubtful:
        return

    size = f"up to {curve.error:.1%}" if curve.error < 1 and not curve.cuts else "over 100%"
    sentences = [f"The curve is not to be trusted {_where(curve, doubtful)}, where its estimated error is {size}."]

    features = _doubtful_features(curve, doubtful)
    if features:
        sentences.append(f"This includes {', '.join(features)}.")

    if curve.cuts:
        sentences.append("It is left out where the error passes 100%, and the true peak may lie there.")
    causes = {_leading_cause(orbit) for orbit in doubtful}
    sentences += [remedy for cause, remedy in _remedies(curve.model).items() if cause in causes]
    yield " ".join(sentences)


def _remedies(model: ModelData) -> dict[str, str]:
    """Return the advice for each cause of error."""
    order = setting("rom.order")
    remedies = {
        "order": f"The motion is too large for order {model.order}: raise {order}, or lower the drive.",
        "forcing_order": (
            f"The drive is too strong for forcing order {model.forcing_order}: "
            f"raise {setting('rom.forcing_order')}, or lower the drive."
        ),
        "detuning": (
            f"That is too far from the {model.drive_frequency:.6g} Hz that the model was built at: "
            f"narrow the window, or set {setting('rom.drive_ratio')} nearer to it."
        ),
        "resonance": "The motion shifts another mode onto a harmonic of the drive: lower the drive.",
        "parameter": (
            "The bias is too far from the one that the model was built at: "
            f"raise {setting('tuning.order')} and {order}, or build the model nearer to it."
        ),
    }
    if not can_raise_order(model):
        highest_order, highest_forcing_order = model.provenance["orders_tried"]
        remedies["order"] = f"The motion is too large for every order up to {highest_order}: lower the drive."
        if highest_forcing_order > model.forcing_order:
            remedies["forcing_order"] = (
                f"The drive is too strong for every forcing order up to {highest_forcing_order}: lower it."
            )
    return remedies


def _doubtful_features(curve: ResponseCurve, doubtful: list[SteadyState]) -> list[str]:
    """Return the names of the peak and the special points that the doubtful orbits put in doubt."""
    features = []
    # The peak's own error is that of its height. Its frequency is as doubtful as the curve just below it.
    highest_doubtful = max(curve.reference_amplitude(orbit) for orbit in doubtful)
    if curve.peak is not None and highest_doubtful >= _NEAR_PEAK * curve.reference_amplitude(curve.peak):
        features.append("the peak" if curve.peak in doubtful else "the peak's frequency")
    for orbit in curve.special_points:
        if orbit in doubtful:
            features.append(f"the {orbit.bifurcation} at {_format_places(curve, [orbit.point.varied])}")
    return features


def _leading_cause(orbit: SteadyState) -> str:
    """Return the cause that has the largest share in an orbit's error."""
    return max(orbit.error_parts, key=lambda cause: orbit.error_parts[cause])


def _peak_outside_warnings(curve: ResponseCurve) -> Iterator[str]:
    """Yield one warning if the amplitude is largest at an end of the window of frequencies."""
    model = curve.model
    sweep = curve.sweep
    at_ends = [orbit for orbit in curve.orbits if orbit.frequency in (sweep.low, sweep.high)]
    if not at_ends or curve.peak is None:
        return
    end = max(at_ends, key=curve.reference_amplitude)
    if curve.reference_amplitude(end) < (1 - _SAME_AMPLITUDE) * curve.reference_amplitude(curve.peak):
        return

    states_at_end = sum(orbit.frequency == end.frequency for orbit in at_ends)
    if curve.special_points or states_at_end > 1:
        yield (
            f"The resonance bends out of the window at {end.frequency:.6g} Hz, so the peak given is only the amplitude "
            "there. The true one lies beyond, where the series may fail. "
            f"Widen {setting('response.frequencies')}, or lower the drive."
        )
    else:
        is_subharmonic = model.drive_frequency > _SUBHARMONIC_DRIVE_RATIO * model.frequency
        hint = " A subharmonic also needs enough drive." if is_subharmonic else ""
        yield (
            f"The window from {sweep.low:.6g} to {sweep.high:.6g} Hz holds no resonance, or only a weak one: the "
            f"amplitude is largest at its end. The model is built for a drive near {model.drive_frequency:.6g} Hz. "
            f"Move or widen {setting('response.frequencies')}.{hint}"
        )


def _describe_resonance(model: ModelData, resonance: Resonance) -> str:
    """Return the warning about one mode's omitted resonance. The remedy depends on whether it is a master."""
    mode = resonance.mode
    frequency = model.mode_frequencies[model.mode_numbers.index(mode)]
    if mode in model.masters:
        resonant_drive = frequency / resonance.multiple
        ratio = float(f"{resonant_drive / model.frequency:.4g}")
        return (
            f"Mode {mode} resonates with {resonance.harmonic} near {resonant_drive:.6g} Hz, which a normal form "
            f"built at {model.drive_frequency:.6g} Hz does not show. "
            f"Set {assignment('rom.drive_ratio', ratio)}, or {assignment('rom.style', 'graph')}."
        )
    return (
        f"Mode {mode} ({frequency:.6g} Hz) is not a master, but it resonates with {resonance.harmonic} and takes up to "
        f"{resonance.share:.0%} of the motion, so the reduction cannot be relied on. "
        f"Set {assignment('rom.masters', [*model.masters, mode])}."
    )


def _passing_warnings(curve: ResponseCurve) -> Iterator[str]:
    """Yield one warning if a rational curve passes a resonance that the motion itself brings about."""
    passing = first_passing(curve)
    if passing is not None:
        both = assignment("rom.masters", [*curve.model.masters, passing.mode])
        yield (
            f"The motion shifts mode {passing.mode} onto {passing.multiple} times the drive frequency"
            f"{_from_amplitude(curve, [passing.orbit])}. The curve goes smoothly through that resonance, and the "
            "device does not. Near it and above, the error may exceed its estimate, and the other modes' stability is "
            f"unchecked. Check with verify, set {both} to see the resonance, or lower the drive."
        )


def _from_amplitude(curve: ResponseCurve, orbits: Sequence[SteadyState]) -> str:
    """Return the words for the least amplitude of some orbits, which are none if no probe moves."""
    probe = curve.reference.probe
    if not probe:
        return ""
    least = min(orbit.amplitude[probe] for orbit in orbits)
    amplitude = f"{least:.4g} {curve.model.probes[probe].unit}".strip()
    return f' from an amplitude of {amplitude} at "{probe}"'


def _describe_instability(curve: ResponseCurve, orbits: list[SteadyState]) -> str:
    """Return the warning about the orbits on which the same modes grow."""
    model, instability = curve.model, orbits[0].instability
    assert instability is not None
    if instability.multiple is None:
        return f"Every orbit is unstable: {instability.description}. {instability_remedy(model, instability)}"
    return (
        f"The motion is unstable{_from_amplitude(curve, orbits)}, {_where(curve, orbits)}: {instability.description}. "
        f"The device settles on another motion there, which this model lacks. {instability_remedy(model, instability)}"
    )


def instability_remedy(model: ModelData, instability: Instability) -> str:
    """Return the advice for a model on whose orbits a disturbance grows that its equations leave out."""
    if instability.multiple is None:
        return "Raise the damping, or lower the loads."
    missing = [mode for mode in instability.modes if mode not in model.masters]
    change = assignment("rom.masters", [*model.masters, *missing]) if missing else assignment("rom.style", "graph")
    return f"Set {change}, or lower the drive."


def _unchecked_stability_warnings(curve: ResponseCurve) -> Iterator[str]:
    """Yield one warning if a model that cannot check its other modes has one near a strong parametric resonance."""
    model = curve.model
    if variation_of(model) is not None or not model.mode_frequencies:
        return
    frequencies = np.array(model.mode_frequencies)
    drives = [orbit.frequency for orbit in curve.orbits]
    sums = np.add.outer(frequencies, frequencies)[..., None] / np.array(_STRONG_HARMONICS)
    is_near = (sums > (1 - _PARAMETRIC_WIDTH) * min(drives)) & (sums < (1 + _PARAMETRIC_WIDTH) * max(drives))
    suspects = [
        number
        for number, row in zip(model.mode_numbers, is_near, strict=True)
        if row.any() and number not in model.masters
    ]
    if suspects:
        yield (
            f"Mode {suspects[0]} is near a parametric resonance, and this model was saved without the terms that show "
            "whether it grows. Its stable orbits may be unstable. Build the model again."
        )


def _where(curve: ResponseCurve, orbits: Sequence[SteadyState]) -> str:
    """Return the words for the part of a curve that some orbits span."""
    places = [orbit.point.varied for orbit in orbits]
    extent = _format_places(curve, [min(places), max(places)])
    return f"in parts between {extent}" if " and " in extent else f"at {extent}"


def _format_places(curve: ResponseCurve, values: Sequence[float]) -> str:
    """Return values of the varied quantity as text with their unit, naming those that print alike only once."""
    distinct = dict.fromkeys(f"{value:.6g}" for value in values)
    numbers = " and ".join(distinct)
    return f"{numbers} Hz" if curve.sweep.varied == "frequency" else f"{numbers} times the drive"
