"""The reduced equations for reading: as text in Python's syntax, and as LaTeX for Jupyter."""

from typing import Literal, get_args

from ...errors import InputError
from ..core.data import ModelData, Output
from ..core.substitution import restricted
from ..core.truncation import terms_of
from .equation_forms import complex_form, parameter_symbols, polar_form, real_form
from .notation import Notation, Term, equation_lines, joined, number, signed_terms, sum_of, user_name

Form = Literal["complex", "real", "polar"]

_WRITERS = {"complex": complex_form, "real": real_form, "polar": polar_form}


def equations(model: ModelData, form: Form = "complex") -> Notation:
    """Return the model's dynamics in z, in z = x + iy or in z = ρ exp(iθ), with a legend.

    The legend gives the drive, the parameters, and each probe to first order, which fixes the scale of z.
    """
    if form not in get_args(Form):
        raise InputError(f"There is no form {form!r} of the equations. Choose one of: {', '.join(get_args(Form))}.")
    proper = restricted(model, terms_of(model))
    first_order = (proper.monomials.degree <= 1) & (proper.monomials.external_degree == 0)
    linear_probes = [probe.coefficients * first_order for probe in proper.probes.values()]
    system = _WRITERS[form](proper, linear_probes)

    rows = []
    for unknown, terms in system.rates:
        derivative = Notation(f"d{unknown.text}/dt =", rf"\dot{{{unknown.latex}}} &=")
        rows.append(equation_lines(derivative, terms))
    rows.append(_time_legend(model))
    rows += _parameter_legends(model)
    for (name, probe), terms in zip(model.probes.items(), system.probes, strict=True):
        rows.append(_probe_legend(name, probe, terms))

    body = joined(rows, "\n", " \\\\\n")
    return Notation(body.text, f"\\begin{{aligned}}\n{body.latex}\n\\end{{aligned}}")


def _time_legend(model: ModelData) -> Notation:
    """Return the line that gives the unit of time, and the drive's frequency if the model has a drive."""
    if not model.forcing_order:
        return Notation("# t is in seconds", r"t &\ \text{in seconds}")
    frequency = number(model.drive_frequency)
    return Notation(
        f"# t is in seconds; epsilon = 1 is the drive as built, at Omega/(2 pi) = {frequency.text} Hz",
        rf"\Omega &\approx 2\pi \cdot {frequency.latex}\ \mathrm{{s^{{-1}}}}",
    )


def _parameter_legends(model: ModelData) -> list[Notation]:
    """Return a line that defines each parameter's coordinate μ."""
    lines = []
    for symbol, parameter in zip(parameter_symbols(model), model.parameters, strict=True):
        name = user_name(parameter.name)
        _, shift = signed_terms([Term(1, [name]), Term(-parameter.value, [])])
        scale = number(parameter.scale)
        text = f"# {symbol.text} = ({name.text} {shift.text})/{scale.text}"
        latex = f"{symbol.latex} &= ({name.latex} {shift.latex})/({scale.latex})"
        lines.append(Notation(text, latex))
    return lines


def _probe_legend(name: str, probe: Output, terms: list[Term]) -> Notation:
    """Return the line that gives a probe's first terms."""
    label = user_name(f"{name} [{probe.unit}]" if probe.unit else name)
    value = sum_of(terms)
    return Notation(f"# {label.text} = {value.text} + ...", rf"{label.latex} &= {value.latex} + \dots")
