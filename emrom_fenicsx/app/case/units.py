"""Quantities written as text, such as "1.2 V", in SI.

Pint is slow to import, so it is imported when the first unit is read.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING

from ...errors import InputError

if TYPE_CHECKING:
    import pint

# Pint's own list takes longer to load than a whole case may. It also takes a cycle and a radian both
# for 1, which hides a factor of 2π. Here hertz and radian have dimensions of their own.
_DEFINITIONS = """
atto- = 1e-18 = a-
femto- = 1e-15 = f-
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
hecto- = 1e2 = h-
kilo- = 1e3 = k-
mega- = 1e6 = M-
giga- = 1e9 = G-
tera- = 1e12 = T-
meter = [length] = m = metre
gram = [mass] = g
second = [time] = s = sec
volt = [voltage] = V
hertz = [cycles_in_time] = Hz
radian = [angle] = rad
degree = 0.017453292519943295 * radian = deg
micron = 1e-6 * meter
angstrom = 1e-10 * meter
inch = 0.0254 * meter = in
mil = 1e-3 * inch
newton = 1e3 * gram * meter / second ** 2 = N
pascal = newton / meter ** 2 = Pa
joule = newton * meter = J
watt = joule / second = W
kelvin = [temperature] = K
revolution_per_minute = 0.10471975511965977 * radian / second = rpm
hour = 3600 * second = h
coulomb = newton * meter / volt = C
bar = 1e5 * pascal
atmosphere = 101325 * pascal = atm
torr = atmosphere / 760 = Torr
psi = 6894.757293168361 * pascal
gravity = 9.80665 * meter / second ** 2 = gn
"""

_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
# A number and its unit. In "3000 1/s" the 1 belongs to the unit, which is read as "/s".
_QUANTITY = re.compile(rf"(?P<number>{_NUMBER})\s*(?:1\s*(?=/)|\*)?(?P<unit>.*)", re.DOTALL)
# One factor of a unit, such as "kg", "/m^3" or " s-1".
_FACTOR = re.compile(r"\s*(?P<operator>[*/·.]?)\s*(?P<name>[A-Za-z]+)(?:(?:\^|\*\*)?(?P<power>\(-?[1-9]\)|-?[1-9]))?")
# A unit that ends by dividing by a product in parentheses, such as "W/(m K)".
_DIVIDED_BY_PRODUCT = re.compile(r"(?P<upper>[^()]*)/\s*\((?P<lower>[^()/]+)\)")
_ASCII_SPELLINGS = str.maketrans({"μ": "u", "−": "-", "°": "deg", "Å": "angstrom", "⋅": "*"})

# No real unit has more characters, and the limit bounds the work that a text can cause.
_LONGEST_UNIT = 60
# A plural is spelt out, as in "volts". Anything shorter that ends in s, such as "Vs" or "Pas", is a product.
_SHORTEST_PLURAL = 5
# A double holds this many decimal digits for certain. The rest is the round-off of a conversion.
_SIGNIFICANT_DIGITS = 15


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity, such as a length."""

    name: str
    """With its article, for messages."""
    example: str
    factors: dict[str, float]
    """The units that it may be converted to, each with its value in SI."""
    advice: str = ""
    """How to write it, where the example is not enough."""
    synonyms: dict[str, str] = field(default_factory=dict)
    """Units that mean something else in this kind of quantity, as g does in an acceleration."""

    def parse(self, given: object) -> float:
        """Return the value in SI of a number with its unit, or raise an `InputError` that says how to write one."""
        number, unit = self._number_and_unit(given)
        for target, factor in self.factors.items():
            if unit.is_compatible_with(target):
                conversion = (1.0 * unit).m_as(target)
                value = _rounded(number * conversion) * factor
                if not math.isfinite(value):
                    raise InputError(f'"{given}" is too large.')
                return value
        raise InputError(f'"{given}" is not {self.name}. {self._remedy}')

    @property
    def _remedy(self) -> str:
        return self.advice or f'Write {self.name} such as "{self.example}".'

    def _number_and_unit(self, given: object) -> tuple[float, "pint.Unit"]:
        """Split a quantity into a finite number and a known unit, of whatever dimension."""
        if isinstance(given, bool) or not isinstance(given, str | int | float):
            raise InputError(f"This is not a quantity. {self._remedy}")
        text = _normalised(str(given))
        if re.search(r"[0-9],[0-9]", text):
            raise InputError(f'"{given}" has a comma. Use a decimal point, and nothing between thousands.')
        match = _QUANTITY.fullmatch(text)
        if match is None or not math.isfinite(float(match["number"])):
            raise InputError(f'"{given}" does not start with a finite number. {self._remedy}')
        if not match["unit"]:
            raise InputError(f"{given} has no unit. {self._remedy}")
        unit = _parse_unit(self.synonyms.get(match["unit"], match["unit"]))
        if unit is None:
            raise InputError(f'"{given}" has an unknown unit. Units are case-sensitive. {self._remedy}')
        return float(match["number"]), unit


LENGTH = Dimension("a length", "1.5 um", {"m": 1})
TIME = Dimension("a time", "2e-7 s", {"s": 1})
STRESS = Dimension("a stress", "160 GPa", {"Pa": 1})
DENSITY = Dimension("a density", "2330 kg/m^3", {"kg/m^3": 1})
VOLTAGE = Dimension("a voltage", "1.2 V", {"V": 1})
CHARGE = Dimension("a charge", "400 fC", {"C": 1})
COMPLIANCE = Dimension("a compliance", "16.4e-12 1/Pa", {"1/Pa": 1})
STRESS_COUPLING = Dimension("a piezoelectric constant of the stress form", "1.55 C/m^2", {"C/m^2": 1})
STRAIN_COUPLING = Dimension("a piezoelectric constant of the strain form", "374 pC/N", {"C/N": 1})
ANGLE = Dimension("an angle", "180 deg", {"rad": 1})
ACCELERATION = Dimension("an acceleration", "9.81 m/s^2", {"m/s^2": 1}, synonyms={"g": "gn", "mg": "mgn"})
ANGULAR_RATE = Dimension("a rate of rotation", "100 deg/s", {"rad/s": 1})
PRESSURE = Dimension("a pressure", "1 kPa", {"Pa": 1})
VISCOSITY = Dimension("a viscosity", "1.85e-5 Pa s", {"Pa*s": 1})
TEMPERATURE = Dimension("a temperature", "300 K", {"K": 1}, 'Write it in kelvins, such as "300 K".')
EXPANSION = Dimension("a thermal expansion", "2.6e-6 1/K", {"1/K": 1}, synonyms={"ppm/K": "um/m/K"})
CONDUCTIVITY = Dimension("a thermal conductivity", "148 W/(m K)", {"W/m/K": 1})
HEAT_CAPACITY = Dimension("a specific heat capacity", "712 J/(kg K)", {"J/kg/K": 1})
FREQUENCY = Dimension(
    "a frequency",
    "72 kHz",
    {"Hz": 1, "rad/s": 1 / math.tau},
    'Write it in Hz or rad/s, such as "72 kHz". In 1/s it could be either, and they differ by 2π.',
)
RATE = Dimension(
    "a rate",
    "3000 1/s",
    {"1/s": 1, "rad/s": 1},
    'Write it in 1/s, such as "3000 1/s". In Hz it could be meant with or without 2π: a bandwidth Δf gives 2πΔf.',
)

# Where a unit suits several kinds of quantity, as rad/s does, the first of them here counts.
_DIMENSIONS = (
    *(LENGTH, TIME, STRESS, DENSITY, VOLTAGE, CHARGE, COMPLIANCE, STRESS_COUPLING, STRAIN_COUPLING, ANGLE),
    *(ACCELERATION, ANGULAR_RATE, VISCOSITY, TEMPERATURE, EXPANSION, CONDUCTIVITY, HEAT_CAPACITY, FREQUENCY, RATE),
)


def in_si(values: Sequence[object]) -> tuple[list[float], str] | None:
    """Return some numbers, or some quantities of one kind, in SI with their unit. Anything else gives None."""
    numbers = [float(each) for each in values if isinstance(each, int | float) and not isinstance(each, bool)]
    if len(numbers) == len(values):
        return (numbers, "") if all(map(math.isfinite, numbers)) else None
    for dimension in _DIMENSIONS:
        with suppress(InputError):
            # Zero needs no unit.
            converted = [0.0 if each == 0 and each is not False else dimension.parse(each) for each in values]
            return converted, next(iter(dimension.factors))
    return None


def _normalised(text: str) -> str:
    """Return a quantity with its superscripts, symbols and special spaces spelt as the patterns above expect."""
    # Superscripts get a caret first, or normalisation would merge them with the digits before them.
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text)
    return unicodedata.normalize("NFKC", text).translate(_ASCII_SPELLINGS).strip()


def _rounded(value: float) -> float:
    """Drop the round-off of the conversion, so that "1200 mV" and "1.2 V" are the same number."""
    return float(f"{value:.{_SIGNIFICANT_DIGITS}g}")


def _parse_unit(text: str) -> "pint.Unit | None":
    """Return the product of powers of known units that a text spells, or None.

    Pint gets single names only, since it evaluates what it parses.
    """
    if len(text) > _LONGEST_UNIT:
        return None
    if divided := _DIVIDED_BY_PRODUCT.fullmatch(text):
        upper, lower = _parse_unit(divided["upper"].strip()), _parse_unit(divided["lower"].strip())
        return None if upper is None or lower is None else upper / lower
    unit = _registry().Unit("")
    position = 0
    while position < len(text):
        factor = _FACTOR.match(text, position)
        if factor is None:
            return None
        name = _full_name(factor["name"])
        if not name:
            return None
        power = int((factor["power"] or "1").strip("()"))
        if factor["operator"] == "/":
            power = -power
        unit = unit * _registry().Unit(name) ** power
        position = factor.end()
    return unit


def _full_name(symbol: str) -> str | None:
    """Return Pint's name for a single unit, such as "micrometer" for "um", or None if there is no such unit."""
    import pint

    try:
        name = _registry().get_name(symbol)
    except pint.PintError:
        return None
    is_taken_for_plural = symbol.endswith("s") and not name.endswith("second")
    if is_taken_for_plural and len(symbol) < _SHORTEST_PLURAL:
        return None
    return name


@cache
def _registry() -> "pint.UnitRegistry":
    """Return the registry of the units defined above."""
    import pint

    return pint.UnitRegistry(_DEFINITIONS.splitlines())  # type: ignore[arg-type]  # It takes lines as well as a path.
