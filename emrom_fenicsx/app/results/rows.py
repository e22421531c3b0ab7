"""A summary in words and engineering units: the rows of the report's tables, and the headlines for the terminal."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from .encoding import JsonObject
from .notation import frequency, percent, quantity

_HEADLINE_MODES = 3
# For A-f coefficients, currents and the elements of a circuit.
_FEW_DIGITS = 4
_SQUARE_MICROMETRE = 1e-12

_CIRCUIT_UNITS = {"Rm": "Ω", "Lm": "H", "Cm": "F", "C0": "F"}
_PATH_ENDINGS = {"fold": "Pull-in", "instability": "Loss of stability", "contact": "Contact"}
# The kinds of quantity that the refinement check compares, each with the words before its name.
_REFINED_KINDS = {"probes": "Static value of", "charge": "Charge on", "frequency": "Mode", "af_coefficient": "κ at"}


class Row(NamedTuple):
    """A line of a table in the report. A headline is also printed at the end of a command."""

    label: str
    value: str
    headline: bool = False


def summary_tables(summary: JsonObject) -> dict[str, list[Row]]:
    """Return the rows for each part that a summary has, by the key of that part."""
    rows_of_part = {
        "static": _static_rows,
        "modes": _mode_rows,
        "rom": _model_rows,
        "response": _response_rows,
        "pull_in": _pull_in_rows,
        "tuning": _tuning_rows,
        "refine_check": _refinement_rows,
    }
    return {key: list(rows(summary)) for key, rows in rows_of_part.items() if key in summary}


def headlines(summary: JsonObject) -> str:
    """Return the headline rows as aligned lines for the terminal, after an empty line."""
    rows = [row for table in summary_tables(summary).values() for row in table if row.headline]
    width = max((len(row.label) for row in rows), default=0)
    return "\n" + "".join(f"{row.label:<{width}}  {row.value}\n" for row in rows)


def _probe_unit(summary: JsonObject, probe: str) -> str:
    """Return a probe's unit. A run lists the units under `static`, and `emrom response` at the top level."""
    units = summary.get("static", summary)["units"]
    return units.get(probe, "")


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


def _static_rows(summary: JsonObject) -> Iterator[Row]:
    static = summary["static"]
    for probe, value in static["probes"].items():
        yield Row(f"Static value of {probe}", quantity(value, _probe_unit(summary, probe)), headline=True)
    for conductor, charge in static["charge"].items():
        yield Row(f"Charge on {conductor}", quantity(charge, "C"))
    for first, second in combinations(static["capacitance"], 2):
        # Off its diagonal, Maxwell's matrix holds the negative of the mutual capacitance.
        mutual = -static["capacitance"][first][second]
        yield Row(f"Capacitance, {first} to {second}", quantity(mutual, "F"))


def _mode_rows(summary: JsonObject) -> Iterator[Row]:
    modes = summary["modes"]
    for number, (hertz, quality) in enumerate(zip(modes["frequency"], modes["quality"], strict=True), start=1):
        text = frequency(hertz)
        if quality:
            text += f", Q = {quality:.4g}"
        yield Row(f"Mode {number}", text, headline=number <= _HEADLINE_MODES)


def _model_rows(summary: JsonObject) -> Iterator[Row]:
    rom = summary["rom"]
    style = rom["style"].replace("-", " ")
    yield Row("Master modes", ", ".join(map(str, rom["masters"])))
    yield Row("Expansion", f"O({rom['order']},{rom['forcing_order']}), {style}")
    for probe, value in summary["backbone"]["af_coefficient"].items():
        yield Row(f"A-f coefficient at {probe}", _af_coefficient(value, _probe_unit(summary, probe)), headline=True)
    for conductor, circuit in summary["equivalent_circuit"].items():
        elements = [f"{name} = {quantity(circuit[name], unit, _FEW_DIGITS)}" for name, unit in _CIRCUIT_UNITS.items()]
        yield Row(f"Equivalent circuit at {conductor}", ", ".join(elements))


def _response_rows(summary: JsonObject) -> Iterator[Row]:
    response = summary["response"]
    peak = response["peak"]
    if peak:
        yield Row("Peak frequency", frequency(peak["frequency"]), headline=True)
        for probe, amplitude in peak["amplitude"].items():
            yield Row(f"Peak amplitude of {probe}", quantity(amplitude, _probe_unit(summary, probe)), headline=True)
        yield Row("Estimated error of the peak", percent(peak["error"]), headline=True)
        for conductor, current in peak["current"].items():
            parts = [f"{part} {quantity(phasor['amplitude'], 'A', _FEW_DIGITS)}" for part, phasor in current.items()]
            yield Row(f"Peak current into {conductor}", ", ".join(parts))
    for label, points in (("Folds", response["folds"]), ("Period doublings", response["period_doublings"])):
        yield Row(label, ", ".join(map(frequency, points)) or "none", headline=bool(points))


def _pull_in_rows(summary: JsonObject) -> Iterator[Row]:
    end = summary["pull_in"]
    if end["kind"] == "mesh":
        reached = quantity(end["reached"], "V")
        yield Row(
            f"Pull-in voltage on {end['conductor']}", f"not known: the air's mesh gives out at {reached}", headline=True
        )
    else:
        label = f"{_PATH_ENDINGS[end['kind']]} voltage on {end['conductor']}"
        yield Row(label, quantity(end["voltage"], "V"), headline=True)
    for probe, value in end["probes"].items():
        yield Row(f"Value of {probe} there", quantity(value, _probe_unit(summary, probe)))


def _tuning_rows(summary: JsonObject) -> Iterator[Row]:
    tuning = summary["tuning"]
    for index, voltage in enumerate(tuning["voltages"]):
        parts = [frequency(tuning["frequency"][index])]
        for probe, coefficients in tuning["af_coefficient"].items():
            parts.append(f"κ at {probe} {_af_coefficient(coefficients[index], _probe_unit(summary, probe))}")
        yield Row(f"At {quantity(voltage, 'V')}", "; ".join(parts))
    yield Row("Bias at which κ is zero", quantity(tuning["zero_af_voltage"], "V"), headline=True)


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
    if kind == "charge":
        return quantity(value, "C")
    if kind == "frequency":
        return quantity(value, "Hz")
    if kind == "af_coefficient":
        return _af_coefficient(value, _probe_unit(summary, name))
    return quantity(value, _probe_unit(summary, name))
