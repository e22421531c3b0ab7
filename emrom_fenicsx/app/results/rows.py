"""A summary in words and engineering units: the rows of the report's tables, and the headlines for the terminal."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

from ...prefixes import digits_apart, digits_to_resolve
from .encoding import JsonObject
from .notation import DIGITS, NOISE, frequency, frequency_digits, noise_among, percent, quality_factor, quantity

_HEADLINE_MODES = 3
# For A-f coefficients, currents and the elements of a circuit.
_FEW_DIGITS = 4
# An error that is relative to the largest displacement is about the probe's own, if the probe has this share of that.
_COMPARABLE = 0.7
_ERROR_DIGITS = 2
_SQUARE_MICROMETRE = 1e-12

_CAUSES = {"rayleigh": "[damping]"}
_LEFT_OUT_WITHOUT = {"heat": "heat", "gas": "gas films"}
_ALWAYS_LEFT_OUT = "anchors, surfaces, and the drag and the sound of open gas"
# A scale factor below this share of the largest of its kind may be no more than the error in finding the peak.
_LEAST_SENSED = 1e-2
_BRANCH_UNITS = {"Rm": "Ω", "Lm": "H", "Cm": "F"}
# A motional capacitance below this share of the static one is lost in the rounding of that.
_LEAST_COUPLING = 1e-16
_PATH_ENDINGS = {"fold": "Pull-in", "instability": "Loss of stability", "contact": "Contact"}
# The kinds of quantity that the refinement check compares, each with the words before its name.
_REFINED_KINDS = {
    "probes": "Static value of",
    "charge": "Charge on",
    "frequency": "Mode",
    "af_coefficient": "κ at",
    "pull_in": "Pull-in voltage on",
}


class Row(NamedTuple):
    """A line of a table in the report. A headline also opens the report, and is printed at the end of a command."""

    label: str
    value: str
    headline: bool = False


def summary_tables(summary: JsonObject) -> dict[str, list[Row]]:
    """Return the rows for each part that a summary has, by the key of that part."""
    rows_of_part = {
        "layout": _layout_rows,
        "adaptation": _adaptation_rows,
        "static": _static_rows,
        "modes": _mode_rows,
        "rom": _model_rows,
        "response": _response_rows,
        "linear_response": _linear_response_rows,
        "gyroscope": _gyroscope_rows,
        "pull_in": _pull_in_rows,
        "tuning": _tuning_rows,
        "refine_check": _refinement_rows,
    }
    return {key: list(rows(summary)) for key, rows in rows_of_part.items() if key in summary}


def headline_rows(summary: JsonObject) -> list[Row]:
    """Return the main answers of a summary."""
    return [row for table in summary_tables(summary).values() for row in table if row.headline]


def headlines(summary: JsonObject) -> str:
    """Return the headline rows as aligned lines for the terminal, after an empty line."""
    rows = headline_rows(summary)
    width = max((len(row.label) for row in rows), default=0)
    return "\n" + "".join(f"{row.label:<{width}}  {row.value}\n" for row in rows)


def leading_modes(modes: JsonObject, masters: Iterable[int], count: int) -> list[int]:
    """Return the rising numbers of the masters, and of the `count` lowest of the part `modes` or nearest to `near`."""
    distances = [abs(hertz - (modes["near"] or 0.0)) for hertz in modes["frequency"]]
    nearest = [number for _, number in sorted(zip(distances, modes["number"], strict=True))]
    return sorted({*nearest[:count], *masters})


def _probe_unit(summary: JsonObject, probe: str) -> str:
    """Return a probe's unit. A run lists the units under `static`, and `emrom response` at the top level."""
    units = summary.get("static", summary)["units"]
    return units.get(probe, "")


def _probe_texts(summary: JsonObject, values: Mapping[str, float], displacement_noise: float = 0.0) -> dict[str, str]:
    """Return each probe's value with its unit. It is 0 where it is noise beside the others of the same unit."""
    texts = {}
    for probe, value in values.items():
        unit = _probe_unit(summary, probe)
        noise = noise_among(each for name, each in values.items() if _probe_unit(summary, name) == unit)
        texts[probe] = quantity(value, unit, noise=max(noise, displacement_noise) if unit == "m" else noise)
    return texts


def _with_error(text: str, error: float | None) -> str:
    """Return a value with the mesh's estimated error beside it, unless it has none, as a device at rest has."""
    return f"{text} (mesh's error {percent(error)})" if error else text


def _with_static_error(summary: JsonObject, probe: str, text: str) -> str:
    """Return a probe's static value with its error. That is a length where the rest of the device moves further."""
    errors = summary.get("mesh_error")
    if not errors or not errors["probes"][probe]:
        return text
    error, scale = errors["probes"][probe], errors["displacement"]
    if _probe_unit(summary, probe) == "m" and abs(summary["static"]["probes"][probe]) < _COMPARABLE * scale:
        return f"{text} (mesh's error {quantity(error * scale, 'm', _ERROR_DIGITS)})"
    return _with_error(text, error)


def _af_coefficient(value: float | None, probe_unit: str) -> str:
    """Return κ with its effect in a word. For a displacement it is given for each square micrometre."""
    if value is None:
        return "none"
    if probe_unit == "m":
        text = quantity(value * _SQUARE_MICROMETRE, "/µm²", _FEW_DIGITS)
    else:
        text = quantity(value, "", _FEW_DIGITS)
    if value == 0:
        return text
    return f"{text} (hardening)" if value > 0 else f"{text} (softening)"


def _layout_rows(summary: JsonObject) -> Iterator[Row]:
    layout = summary["layout"]
    yield Row("Cell", layout["cell"])
    yield Row("Islands", ", ".join(f"{count:,} {role.replace('_', ' ')}" for role, count in layout["islands"].items()))
    yield from (Row("Note", note, headline=True) for note in layout["notes"])
    if layout["fringing"] is not None:
        yield Row(
            "Fringing", f"left out of the plan; it adds about {layout['fringing']:.0%} to the force", headline=True
        )


def _adaptation_rows(summary: JsonObject) -> Iterator[Row]:
    mesh = summary["adaptation"]
    size = f"{mesh['cells']:,} cells of degree {mesh['degree']}"
    yield Row("Refined mesh", f"{size}, with an error of at most {percent(mesh['reached'])}", headline=True)


def _static_rows(summary: JsonObject) -> Iterator[Row]:
    static = summary["static"]
    for probe, text in _probe_texts(summary, static["probes"], static["displacement_noise"]).items():
        yield Row(f"Static value of {probe}", _with_static_error(summary, probe, text), headline=True)
    for conductor, charge in static["charge"].items():
        yield Row(f"Charge on {conductor}", quantity(charge, "C", noise=noise_among(static["charge"].values())))
    matrix = static["capacitance"]
    for first, second in combinations(matrix, 2):
        # Off its diagonal, Maxwell's matrix holds the negative of the mutual capacitance.
        noise = min(noise_among(matrix[first].values()), noise_among(matrix[second].values()))
        yield Row(f"Capacitance, {first} to {second}", quantity(-matrix[first][second], "F", noise=noise))


def _mode_rows(summary: JsonObject) -> Iterator[Row]:
    modes = summary["modes"]
    masters = summary["rom"]["masters"] if "rom" in summary else ()
    leading = leading_modes(modes, masters, _HEADLINE_MODES)
    digits, losses = frequency_digits(modes["frequency"]), modes.get("losses", {})
    errors = dict(zip(modes["number"], summary.get("mesh_error", {}).get("frequency", []), strict=False))
    for number, hertz, quality in zip(modes["number"], modes["frequency"], modes["quality"], strict=True):
        text = frequency(hertz, max(digits, _bandwidth_digits(summary)) if number in masters else digits)
        text = _with_error(text, errors.get(number))
        if quality:
            text += f", Q = {quality_factor(quality)}"
        yield Row(f"Mode {number}", text, headline=number in leading)
        own = {cause: each[modes["number"].index(number)] for cause, each in losses.items()}
        if len(own) > 1:
            causes = (
                f"{quality_factor(1 / loss)} from {_CAUSES.get(cause, cause)}" for cause, loss in own.items() if loss
            )
            yield Row(f"Q of mode {number} by cause", ", ".join(causes), headline=number in leading)
    if losses.keys() & _LEFT_OUT_WITHOUT.keys():
        missing = [words for cause, words in _LEFT_OUT_WITHOUT.items() if cause not in losses]
        yield Row("Losses left out", ", ".join([*missing, _ALWAYS_LEFT_OUT]), headline=True)


def _bandwidth_digits(summary: JsonObject) -> int:
    """Return the digits of a frequency that resolve the first master's resonance, or 0 if that has no width."""
    if "rom" not in summary or "modes" not in summary:
        return 0
    modes = summary["modes"]
    index = modes["number"].index(summary["rom"]["masters"][0])
    hertz, quality = modes["frequency"][index], modes["quality"][index]
    return digits_to_resolve(hertz, hertz / abs(quality)) if quality else 0


def _model_rows(summary: JsonObject) -> Iterator[Row]:
    rom = summary["rom"]
    style = rom["style"].replace("-", " ")
    reasons = rom["reasons"]
    yield Row("Master modes", ", ".join(map(str, rom["masters"])), headline=True)
    for master in rom["masters"]:
        if str(master) in reasons:
            yield Row(f"Why mode {master}", reasons[str(master)], headline=True)
    yield Row("Expansion", f"O({rom['order']},{rom['forcing_order']}), {style}")
    for probe, value in summary["backbone"]["af_coefficient"].items():
        yield Row(f"A-f coefficient at {probe}", _af_coefficient(value, _probe_unit(summary, probe)), headline=True)
    yield from _circuit_rows(summary["equivalent_circuit"])


def _circuit_rows(circuits: JsonObject) -> Iterator[Row]:
    # Cm goes with the square of the charge that a mode moves.
    noise = NOISE * noise_among(circuit["Cm"] for circuit in circuits.values())
    strongest = max(circuits, key=lambda conductor: circuits[conductor]["k_squared"], default=None)
    for conductor, circuit in circuits.items():
        own_noise = max(noise, _LEAST_COUPLING * abs(circuit["C0"]))
        text = f"{_motional_branch(circuit, own_noise)}, C0 = {quantity(circuit['C0'], 'F', _FEW_DIGITS)}"
        if circuit["Cr"]:
            text += f", Cr = {quantity(circuit['Cr'], 'F', _FEW_DIGITS)}"
        yield Row(f"Equivalent circuit at {conductor}", text)
        if abs(circuit["Cm"]) > own_noise and circuit["parallel_frequency"]:
            # Only a piezoelectric has a Cr, and there these are what its designer looks for first.
            is_headline = bool(circuit["Cr"]) and conductor == strongest
            yield Row(f"Resonances at {conductor}", _resonances(circuit), is_headline)
        if len(circuit["branches"]) > 1:
            for branch in circuit["branches"]:
                label = f"Branch of mode {branch['mode']} at {conductor}"
                yield Row(label, _motional_branch(branch, own_noise))


def _resonances(circuit: JsonObject) -> str:
    """Return a circuit's series and parallel frequency, and its coupling."""
    pair = [circuit["series_frequency"], circuit["parallel_frequency"]]
    series, parallel = (frequency(each, frequency_digits(pair)) for each in pair)
    return f"series {series}, parallel {parallel}, k² = {100 * circuit['k_squared']:.{_FEW_DIGITS}g} %"


def _motional_branch(branch: JsonObject, noise: float) -> str:
    """Return the elements of a circuit's motional branch. It is open if its Cm is no more than `noise`."""
    if abs(branch["Cm"]) <= noise:
        return "no motional current"
    return ", ".join(f"{name} = {quantity(branch[name], unit, _FEW_DIGITS)}" for name, unit in _BRANCH_UNITS.items())


def _response_rows(summary: JsonObject) -> Iterator[Row]:
    response = summary["response"]
    peak = response["peak"]
    digits = max(frequency_digits(response["folds"] + response["period_doublings"]), _bandwidth_digits(summary))
    if peak:
        yield Row("Peak frequency", frequency(peak["frequency"], digits), headline=True)
        for probe, text in _probe_texts(summary, peak["amplitude"]).items():
            yield Row(f"Peak amplitude of {probe}", text, headline=True)
        yield Row("Reduction's error at the peak", percent(peak["error"]), headline=True)
        if response["rational"]:
            yield Row("Curve from", "Padé approximants, since the series converges badly here", headline=True)
        if not peak["stable"]:
            yield Row("Stability of the peak", "unstable", headline=True)
        if stable := response["stable_peak"]:
            for probe, text in _probe_texts(summary, stable["amplitude"]).items():
                place = frequency(stable["frequency"], digits)
                yield Row(f"Largest stable amplitude of {probe}", f"{text} at {place}", headline=True)
        noise = noise_among(part["amplitude"] for current in peak["current"].values() for part in current.values())
        for conductor, current in peak["current"].items():
            parts = [f"{name} {quantity(part['amplitude'], 'A', _FEW_DIGITS, noise)}" for name, part in current.items()]
            yield Row(f"Peak current into {conductor}", ", ".join(parts))
    for label, points in (("Folds", response["folds"]), ("Period doublings", response["period_doublings"])):
        yield Row(label, ", ".join(frequency(each, digits) for each in points) or "none", headline=bool(points))


def _linear_response_rows(summary: JsonObject) -> Iterator[Row]:
    peak = summary["linear_response"]["peak"]
    for probe, text in _probe_texts(summary, peak["amplitude"]).items():
        yield Row(f"Largest linear amplitude of {probe}", f"{text} at {frequency(peak['frequency'])}", headline=True)


def _gyroscope_rows(summary: JsonObject) -> Iterator[Row]:
    found = summary["gyroscope"]
    yield Row("Angular gain", f"{found['angular_gain']:.{_FEW_DIGITS}g}", headline=True)
    yield Row("Largest sense motion", f"{quantity(found['displacement'], 'm', _FEW_DIGITS)} per °/s", headline=True)
    for kind, words in (("probes", "at"), ("current", "in the current into")):
        largest = max((each["amplitude"] for each in found[kind].values()), default=0.0)
        for name, each in found[kind].items():
            if each["amplitude"] > _LEAST_SENSED * largest:
                text = quantity(each["amplitude"], _probe_unit(summary, name) if kind == "probes" else "A", _FEW_DIGITS)
                yield Row(f"Scale factor {words} {name}", f"{text} per °/s", headline=True)


def _pull_in_rows(summary: JsonObject) -> Iterator[Row]:
    end = summary["pull_in"]
    if end["kind"] == "mesh":
        reached = quantity(end["reached"], "V")
        yield Row(
            f"Pull-in voltage on {end['conductor']}", f"not known: the air's mesh gives out at {reached}", headline=True
        )
    else:
        label = f"{_PATH_ENDINGS[end['kind']]} voltage on {end['conductor']}"
        error = summary.get("mesh_error", {}).get("pull_in")
        yield Row(label, _with_error(quantity(end["voltage"], "V"), error), headline=True)
    for probe, text in _probe_texts(summary, end["probes"], end["displacement_noise"]).items():
        yield Row(f"Value of {probe} there", text)


def _tuning_rows(summary: JsonObject) -> Iterator[Row]:
    tuning = summary["tuning"]
    digits = frequency_digits(each for values in tuning["frequencies"].values() for each in values)
    voltage_digits = digits_apart(tuning["voltages"], DIGITS)
    for index, voltage in enumerate(tuning["voltages"]):
        parts = [frequency(tuning["frequency"][index], digits)]
        if tuning["split"]:
            parts = [f"mode {mode} {frequency(each[index], digits)}" for mode, each in tuning["frequencies"].items()]
            parts.append(f"split {quantity(tuning['split'][index], 'Hz', _FEW_DIGITS)}")
        for probe, coefficients in tuning["af_coefficient"].items():
            parts.append(f"κ at {probe} {_af_coefficient(coefficients[index], _probe_unit(summary, probe))}")
        yield Row(f"At {quantity(voltage, 'V', voltage_digits)}", "; ".join(parts))
    yield Row("Bias at which κ is zero", quantity(tuning["zero_af_voltage"], "V"), headline=True)
    if tuning["split"]:
        yield Row("Bias of the least split", quantity(tuning["least_split_voltage"], "V"), headline=True)


def _refinement_rows(summary: JsonObject) -> Iterator[Row]:
    check = summary["refine_check"]
    yield Row("Unknowns", f"{summary['dofs']:,} → {check['dofs']:,}")
    for kind, words in _REFINED_KINDS.items():
        for name, values in check.get(kind, {}).items():
            coarse = _refined_value(summary, kind, name, values["coarse"])
            fine = _refined_value(summary, kind, name, values["fine"])
            yield Row(f"{words} {name}, refined", f"{percent(values['change'])}: {coarse} → {fine}", headline=True)


def _refined_value(summary: JsonObject, kind: str, name: str, value: float | None) -> str:
    """Return a value of the refinement check with the unit of its kind."""
    static = summary["static"]
    if kind == "charge":
        return quantity(value, "C", noise=noise_among(static["charge"].values()))
    if kind == "pull_in":
        return quantity(value, "V")
    if kind == "frequency":
        values = summary["refine_check"][kind][name]
        return frequency(value, frequency_digits([values["coarse"], values["fine"]]))
    unit = _probe_unit(summary, name)
    if kind == "af_coefficient":
        return _af_coefficient(value, unit)
    return quantity(value, unit, noise=static["displacement_noise"] if unit == "m" else 0.0)
