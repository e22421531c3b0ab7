"""report.html, with the pictures that it embeds: one file that needs no network and no script."""

import base64
import io
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from typing import TYPE_CHECKING, Any, NamedTuple

from ...prefixes import prefixed
from ...view.rendering import render
from .results import Results

if TYPE_CHECKING:
    from ..case import Case

_ENDINGS = {"fold": "Pull-in", "instability": "Loss of stability", "contact": "Contact"}


class Row(NamedTuple):
    label: str
    value: str
    headline: bool = False


def write(case: "Case", results: Results, error: str | None = None) -> list[str]:
    """Draw the pictures and write the page. Returns the names of the files."""
    from jinja2 import Environment, StrictUndefined

    images = _images(results)
    for name, image in images.items():
        (results.folder.staged / f"{name}.png").write_bytes(image)
    summary = results.summarised(error)
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(files(__package__).joinpath("report.html").read_text("utf-8")).render(
        title=case.path.name,
        summary=summary,
        tables=tables(summary),
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        case=case.as_toml(),
    )
    (results.folder.staged / "report.html").write_text(page, encoding="utf-8", errors="backslashreplace")
    return [*(f"{name}.png" for name in images), "report.html"]


def _images(results: Results) -> dict[str, bytes]:
    pictures = list(results.pictures.values())
    # Rendering is another process's work, which can have a second core while Matplotlib starts and draws the curves.
    with ThreadPoolExecutor(1) as pool:
        rendered = pool.submit(render, pictures)
        from ...view.figures import figures

        curves = {name: png(plot()) for name, plot in results.plots.items()}
    return curves | dict(zip(results.pictures, map(png, figures(pictures, rendered.result())), strict=False))


def png(figure: Any) -> bytes:
    figure.savefig(stream := io.BytesIO(), format="png", dpi=max(figure.dpi, 150), pil_kwargs={"compress_level": 2})
    if figure.canvas.manager:
        from matplotlib import pyplot

        pyplot.close(figure)
    return stream.getvalue()


def digest(summary: Mapping[str, Any]) -> str:
    """The headline numbers, for the terminal."""
    rows = [row for table in tables(summary).values() for row in table if row.headline]
    width = max((len(row.label) for row in rows), default=0)
    return "".join(f"\n{row.label:<{width}}  {row.value}" for row in rows) + "\n"


def tables(summary: Mapping[str, Any]) -> dict[str, list[Row]]:
    """The summary in words and engineering units, part by part."""
    units = summary.get("static", {}).get("units") or summary.get("units", {})
    parts = {"static": _static, "modes": _modes, "rom": _rom, "response": _response}
    parts |= {"pull_in": _pull_in, "tuning": _tuning, "refine_check": _refinement}
    return {key: list(rows(summary, units)) for key, rows in parts.items() if key in summary}


def quantity(value: float | None, unit: str, digits: int = 5) -> str:
    if value is None:
        return "none"
    size, prefix = prefixed(value) if unit.isalpha() else (1.0, "")
    return f"{value / size:.{digits}g} {prefix}{unit}".strip().replace("-", "−")


def percent(share: float | None) -> str:
    return "unknown" if share is None else f"{100 * share:.2g} %" if abs(share) < 0.1 else f"{100 * share:.0f} %"


def _listed(values: list[float], unit: str) -> str:
    return ", ".join(quantity(value, unit, 6) for value in values) or "none"


def _af(value: float | None, unit: str) -> str:
    if value is None:
        return "none"
    size = quantity(value * 1e-12, "/µm²", 4) if unit == "m" else quantity(value, "", 4)
    return f"{size} ({'hardening' if value > 0 else 'softening'})" if value else size


def _static(summary: Mapping[str, Any], units: Mapping[str, str]) -> Iterator[Row]:
    static = summary["static"]
    for name, value in static["probes"].items():
        yield Row(f"Static value of {name}", quantity(value, units[name]), headline=True)
    for name, value in static["charge"].items():
        yield Row(f"Charge on {name}", quantity(value, "C"))
    names = list(static["capacitance"])
    for k, name in enumerate(names):
        for other in names[k + 1 :]:
            yield Row(f"Capacitance, {name} to {other}", quantity(-static["capacitance"][name][other], "F"))


def _modes(summary: Mapping[str, Any], units: Mapping[str, str]) -> Iterator[Row]:
    for k, (frequency, quality) in enumerate(
        zip(summary["modes"]["frequency"], summary["modes"]["quality"], strict=True)
    ):
        yield Row(f"Mode {k + 1}", quantity(frequency, "Hz", 6) + (f", Q = {quality:.4g}" if quality else ""), k < 3)


def _rom(summary: Mapping[str, Any], units: Mapping[str, str]) -> Iterator[Row]:
    rom = summary["rom"]
    yield Row("Master modes", ", ".join(map(str, rom["masters"])))
    yield Row("Expansion", f"O({rom['order']},{rom['forcing_order']}), {rom['style'].replace('-', ' ')}")
    for name, value in summary["backbone"]["af_coefficient"].items():
        yield Row(f"A-f coefficient at {name}", _af(value, units.get(name, "")), headline=True)
    for name, circuit in summary["equivalent_circuit"].items():
        parts = (f"{key} = {quantity(circuit[key], unit, 4)}" for key, unit in zip(circuit, "ΩHFF", strict=True))
        yield Row(f"Equivalent circuit at {name}", ", ".join(parts))


def _response(summary: Mapping[str, Any], units: Mapping[str, str]) -> Iterator[Row]:
    response = summary["response"]
    if peak := response["peak"]:
        yield Row("Peak frequency", quantity(peak["frequency"], "Hz", 6), headline=True)
        for name, value in peak["amplitude"].items():
            yield Row(f"Peak amplitude of {name}", quantity(value, units.get(name, "")), headline=True)
        yield Row("Estimated error of the peak", percent(peak["error"]), headline=True)
        for name, current in peak["current"].items():
            parts = (f"{part} {quantity(each['amplitude'], 'A', 4)}" for part, each in current.items())
            yield Row(f"Peak current into {name}", ", ".join(parts))
    for label, key in (("Folds", "folds"), ("Period doublings", "period_doublings")):
        yield Row(label, _listed(response[key], "Hz"), headline=bool(response[key]))


def _pull_in(summary: Mapping[str, Any], units: Mapping[str, str]) -> Iterator[Row]:
    end = summary["pull_in"]
    yield Row(f"{_ENDINGS[end['kind']]} voltage on {end['conductor']}", quantity(end["voltage"], "V"), headline=True)
    for name, value in end["probes"].items():
        yield Row(f"Value of {name} there", quantity(value, units[name]))


def _tuning(summary: Mapping[str, Any], units: Mapping[str, str]) -> Iterator[Row]:
    tuning = summary["tuning"]
    for k, voltage in enumerate(tuning["voltages"]):
        coefficients = (f"; κ at {name} {_af(each[k], units[name])}" for name, each in tuning["af_coefficient"].items())
        yield Row(f"At {quantity(voltage, 'V')}", quantity(tuning["frequency"][k], "Hz", 6) + "".join(coefficients))
    yield Row("Bias at which κ is zero", quantity(tuning["zero_af_voltage"], "V"), headline=True)


def _refinement(summary: Mapping[str, Any], units: Mapping[str, str]) -> Iterator[Row]:
    check = summary["refine_check"]
    yield Row("Unknowns", f"{summary['dofs']:,} → {check['dofs']:,}")
    kinds = {"probes": "Static value of", "charge": "Charge on", "frequency": "Mode", "af_coefficient": "κ at"}
    for kind, words in kinds.items():
        for name, each in check.get(kind, {}).items():
            unit = {"probes": units.get(name, ""), "charge": "C", "frequency": "Hz"}.get(kind)
            ends = (
                _af(each[end], units[name]) if unit is None else quantity(each[end], unit) for end in ("coarse", "fine")
            )
            yield Row(f"{words} {name}, refined", f"{percent(each['change'])}: {' → '.join(ends)}", headline=True)
