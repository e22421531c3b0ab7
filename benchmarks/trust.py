"""Curves from a model, the full model that checks them, and the error estimate against the truth."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measuring import Row, bias_of, fastest, run_case

import emrom_fenicsx as emrom
from emrom_fenicsx.analysis.verification import _verify_orbit
from emrom_fenicsx.fe import Equilibrium

TEMPLATES = Path(emrom.__file__).parent / "app" / "templates"
PPF, SOFTENING = 'formulation="ppf"', 'conductor.beam={dc="4 V", ac="45 mV"}'
# Where an error and its estimate are both below this, their ratio has no target.
NEGLIGIBLE = 5e-4


def curves() -> Iterator[Row]:
    bias = bias_of("beam", PPF)
    for what, limit, options in (
        ("complex normal form, O(7,2)", 0.3, {"order": 7}),
        ("real normal form, O(7,2)", 3, {"order": 7, "style": "real-normal-form"}),
        ("graph style, O(9,2)", 3, {"order": 9, "style": "graph"}),
        ("two masters, O(5,2)", 3, {"order": 5, "masters": [1, 3]}),
    ):
        model = emrom.reduce(bias, **options)
        yield Row(f"one curve, {what}, s", fastest(lambda model=model: model.frequency_response(71e3, 75e3)), limit)


def full_model() -> Iterator[Row]:
    bias, frequency = bias_of("beam", PPF, SOFTENING), 66850.0
    seconds = fastest(lambda: emrom.newmark(bias, 5 / frequency, 1 / frequency / 120, frequency=frequency), 2)
    yield Row("ppf beam: one Newmark step, ms", seconds / 600 * 1e3, 10)
    response = emrom.reduce(bias, order=9).frequency_response(64e3, 70e3)
    yield Row("ppf beam: one verified point, s", fastest(lambda: emrom.verify(response, [frequency]), 2) / 3, 5)
    run = run_case("beam", PPF)
    stages = run.summary["seconds"]
    # The whole of the response stage is charged to the estimate, though most of it is the curve itself.
    spent = stages["error"] + stages["response"]
    yield Row("ppf beam: what the error estimate adds to a run, at most", spent / (run.seconds - spent), 0.5)


def settling() -> Iterator[Row]:
    """The paper's comparison: from rest, 120 steps a period, for twice the quality factor in periods."""
    for what, overrides, frequency in (("hardening", (), 72800.0), ("softening", (SOFTENING,), 67300.0)):
        bias = bias_of("beam", PPF, *overrides)
        # Newmark's rule lengthens a period by (ωh)²/12, which is the same as driving that much faster.
        warped = frequency * np.tan(np.pi / 120) / (np.pi / 120)
        (orbit,) = emrom.reduce(bias, order=9).frequency_response(0.95 * frequency, 1.05 * frequency).at(warped)
        history = emrom.newmark(bias, 300 / frequency, 1 / frequency / 120, frequency=frequency)
        amplitude = np.ptp(history.probes["mid"][-120:]) / 2
        yield Row(
            f"Newmark against the curve, {what}, at {amplitude * 1e6:.4f} µm",
            abs(amplitude / orbit.amplitude["mid"] - 1),
            0.005,
        )


def comb_starter(ac: str) -> Equilibrium:
    overrides = [f'conductor.{side}.ac="{ac}"' for side in ("left", "right")]
    return emrom.equilibrium(emrom.load_case(TEMPLATES / "comb.toml", overrides).problem())


def error_estimate() -> Iterator[Row]:
    comb_cell = bias_of("comb_cell")
    resonance = emrom.eigenmodes(comb_cell, 1).frequency[0]
    superharmonic = bias_of("beam", PPF, 'conductor.beam={dc="1.7 V", ac="0.7 V"}')
    cantilever = bias_of("cantilever3d", "mesh.parameters.refine=1", 'conductor.beam.ac="10 mV"')
    for what, bias, window, ratio, forcing_order in (
        ("softening beam", bias_of("beam", PPF, SOFTENING), (64e3, 70e3), 1, 1),
        ("superharmonic beam", superharmonic, (35e3, 37.5e3), 0.5, 2),
        ("comb_cell", comb_cell, (0.99 * resonance, 1.01 * resonance), 1, 1),
        ("comb starter, 2 mV", comb_starter("2 mV"), (18.92e3, 19e3), 1, 1),
        ("comb starter, 4 mV", comb_starter("4 mV"), (18.92e3, 19e3), 1, 1),
        ("cantilever3d", cantilever, (23e3, 25.5e3), 1, 1),
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", emrom.ResultWarning)
            models = {p: emrom.reduce(bias, order=p, forcing_order=forcing_order, drive_ratio=ratio) for p in (3, 5, 7)}
            responses = {p: model.frequency_response(*window) for p, model in models.items()}
            best = emrom.reduce(bias, order=9, forcing_order=4, drive_ratio=ratio).frequency_response(*window)
        true = emrom.verify(best)[0].full
        for p, response in responses.items():
            error = abs(next(iter(response.peak.amplitude.values())) / true - 1)
            estimate = response.peak.error
            limits = () if max(error, estimate) < NEGLIGIBLE else (10, 0.5)
            yield Row(
                f"{what}, {true * 1e6:.3f} µm, O({p},{forcing_order}): "
                f"estimate of {estimate:.1e} over the true error of {error:.1e}",
                estimate / error,
                *limits,
            )


def past_the_radius() -> Iterator[Row]:
    """The folded comb with its field, from 2 to 8 µm, with the default masters and order."""
    window = (17.5e3, 19.5e3)
    for volts in (1.44, 2.16, 2.88, 3.6, 4.3, 5.0, 5.75):
        bias = bias_of("folded_comb", *(f'conductor.{side}.ac="{volts} V"' for side in ("left", "right")))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", emrom.ResultWarning)
            response = emrom.reduce(bias, "auto", window=window).frequency_response(*window)
            peak = _verify_orbit(bias, response.model, response.peak, "x", hold_phase=True)
        estimate = response.peak.error
        what = f"{peak.full * 1e6:.2f} µm, order {response.model.order}: {estimate:.3%} over {peak.error:.3%}"
        limits = (10, 0.5) if max(estimate, peak.error) > NEGLIGIBLE else ()
        yield Row(what, estimate / peak.error, *limits)
