import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from emrom_fenicsx import InputError
from emrom_fenicsx.app.case import units
from emrom_fenicsx.app.case.units import ACCELERATION, ANGLE, DENSITY, FREQUENCY, LENGTH, RATE, STRESS, TIME, VOLTAGE

SPELLINGS = [
    (
        LENGTH,
        1.5e-6,
        ["1.5 um", "1.5 \u00b5m", "1.5 \u03bcm", "1.5 micron", "1.5 microns", "1.5 micrometres", "1500nm"],
    ),
    (LENGTH, 2.54e-5, ["1 mil", "0.001 in", "254000 Å", " 2.54e-5\u00a0m "]),
    (
        DENSITY,
        2330,
        ["2330 kg/m3", "2330 kg/m³", "2330 kg/m^3", "2330 kg / m**3", "2.33 g/cm^3", "2330 kg·m⁻³", "2330 kg m-3"],
    ),
    (VOLTAGE, -1.2, ["-1.2V", "−1.2 V", "-1200 mV", "-1.2 volts", "-.0012 kV"]),
    (STRESS, 6e6, ["6 MPa", "6 N/mm²", "60 bar", "6E-3 GPa", "6 uN/um^2"]),
    (TIME, 2e-7, ["2e-7 s", "0.2 us", "200 ns", "2e-4 ms", "2e-7 sec"]),
    (FREQUENCY, 1000, ["1 kHz", "1000Hz", f"{2000 * math.pi} rad/s", f"{2 * math.pi} krad/s"]),
    (RATE, 3000, ["3000 1/s", "3000/s", "3000 /s", "3000 s^-1", "3000 s⁻¹", "3e-3 1/us", "3000 rad/s"]),
    (ANGLE, math.pi, ["180 deg", "180°", "180 degrees", f"{math.pi} rad"]),
    (ACCELERATION, 9.80665, ["1 g", "1000 mg", "9.80665 m/s2"]),
]
PREFIXES = {"p": -12, "n": -9, "u": -6, "µ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}


@pytest.mark.parametrize(("dimension", "value", "texts"), SPELLINGS)
def test_every_spelling_gives_the_same_value(dimension, value, texts):
    assert {text: dimension.parse(text) for text in texts} == approx(dict.fromkeys(texts, value), rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("dimension", "text", "message"),
    [
        (VOLTAGE, 1.2, "1.2 has no unit"),
        (VOLTAGE, "1.2", "has no unit"),
        (VOLTAGE, "1,2 V", "decimal point"),
        (VOLTAGE, "1 200 V", "unknown unit"),
        (VOLTAGE, "1.2.3 V", "unknown unit"),
        (VOLTAGE, "10³ V", "unknown unit"),
        (VOLTAGE, "1 Vs", "unknown unit"),
        (VOLTAGE, "nan V", "finite number"),
        (VOLTAGE, "1e999 V", "finite number"),
        (VOLTAGE, "1e308 GV", "too large"),
        (VOLTAGE, True, "not a quantity"),
        (VOLTAGE, "1.2 um", "is not a voltage"),
        (STRESS, "160 Gpa", "case-sensitive"),
        (LENGTH, "1 m**9**9**9", "unknown unit"),
        (ACCELERATION, "1 kg", "is not an acceleration"),
        (FREQUENCY, "1000 1/s", "differ by 2π"),
        (RATE, "3 kHz", "with or without 2π"),
    ],
)
def test_a_doubtful_quantity_is_refused(dimension, text, message):
    with pytest.raises(InputError, match=message):
        dimension.parse(text)


@settings(derandomize=True, deadline=None)
@given(
    st.floats(-1e100, 1e100).filter(lambda x: x == 0 or abs(x) > 1e-100),
    st.sampled_from(sorted(PREFIXES)),
    st.sampled_from([(LENGTH, "m"), (VOLTAGE, "V"), (STRESS, "Pa"), (FREQUENCY, "Hz"), (TIME, "s")]),
    st.sampled_from(["", " ", "\u202f"]),
)
def test_a_prefix_is_a_power_of_ten(number, prefix, kind, space):
    dimension, unit = kind
    assert dimension.parse(f"{number!r}{space}{prefix}{unit}") == approx(number * 10.0 ** PREFIXES[prefix], 1e-13, 0)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.text("0123456789.,e-+ */^()kgmsVµ³⁻") | st.text())
def test_any_text_gives_a_finite_number_or_a_message(text):
    try:
        assert math.isfinite(VOLTAGE.parse(f"1{text}"))
    except InputError as error:
        assert str(error).endswith(".")


@pytest.mark.parametrize(
    ("dimension", "text", "value"),
    [
        (units.CONDUCTIVITY, "1.48 W/(cm·K)", 148.0),
        (units.CONDUCTIVITY, "148 W/m/K", 148.0),
        (units.HEAT_CAPACITY, "0.712 J / (g K)", 712.0),
        (units.EXPANSION, "2.6 ppm/K", 2.6e-6),
        (units.VISCOSITY, "18.5 µPa·s", 1.85e-5),
        (units.ANGULAR_RATE, "180 °/s", 3.141592653589793),
        (units.ANGULAR_RATE, "60 rpm", 6.283185307179586),
        (units.ANGULAR_RATE, "648000 deg/h", 3.141592653589793),
        (units.PRESSURE, "2 hPa", 200.0),
    ],
)
def test_the_quantities_of_heat_gas_and_rotation_are_read_as_data_sheets_write_them(dimension, text, value):
    assert dimension.parse(text) == pytest.approx(value)
