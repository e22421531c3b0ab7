"""Quantities written as text, such as "1.2 V", in SI."""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from ...errors import InputError

# Pint's own list takes longer to load than a whole case may. It also takes a cycle and a radian both
# for 1, which hides a factor of 2π. Here hertz and radian have dimensions of their own.
_DEFINITIONS = """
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
bar = 1e5 * pascal
atmosphere = 101325 * pascal = atm
torr = atmosphere / 760 = Torr
psi = 6894.757293168361 * pascal
gravity = 9.80665 * meter / second ** 2 = gn
"""
_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_FACTOR = re.compile(r"\s*(?P<operator>[*/·.]?)\s*(?P<name>[A-Za-z]+)(?:(?:\^|\*\*)?(?P<power>\(-?[1-9]\)|-?[1-9]))?")
_SPELLINGS = str.maketrans({"μ": "u", "−": "-", "°": "deg", "Å": "angstrom", "⋅": "*"})


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity. `factors` holds the units that it may be converted to, each with its value in SI."""

    name: str
    example: str
    factors: dict[str, float]
    advice: str = ""
    synonyms: dict[str, str] = field(default_factory=dict)

    def parse(self, given: object) -> float:
        how = self.advice or f'Write {self.name} such as "{self.example}".'
        if isinstance(given, bool) or not isinstance(given, str | int | float):
            raise InputError(f"This is not a quantity. {how}")
        text = unicodedata.normalize("NFKC", _with_carets(str(given))).translate(_SPELLINGS).strip()
        if re.search(r"[0-9],[0-9]", text):
            raise InputError(f'"{given}" has a comma. Use a decimal point, and nothing between thousands.')
        # In "3000 1/s" the 1 belongs to the unit.
        parts = re.fullmatch(rf"({_NUMBER})\s*(?:1\s*(?=/)|\*)?(.*)", text, flags=re.S)
        if parts is None or not math.isfinite(float(parts[1])):
            raise InputError(f'"{given}" does not start with a finite number. {how}')
        if not parts[2]:
            raise InputError(f"{given} has no unit. {how}")
        unit = _unit(self.synonyms.get(parts[2], parts[2]))
        if unit is None:
            raise InputError(f'"{given}" has an unknown unit. Units are case-sensitive. {how}')
        for target, factor in self.factors.items():
            if unit.is_compatible_with(target):
                if math.isfinite(value := _rounded(float(parts[1]) * (1.0 * unit).m_as(target)) * factor):
                    return value
                raise InputError(f'"{given}" is too large.')
        raise InputError(f'"{given}" is not {self.name}. {how}')


LENGTH = Dimension("a length", "1.5 um", {"m": 1})
TIME = Dimension("a time", "2e-7 s", {"s": 1})
STRESS = Dimension("a stress", "160 GPa", {"Pa": 1})
DENSITY = Dimension("a density", "2330 kg/m^3", {"kg/m^3": 1})
VOLTAGE = Dimension("a voltage", "1.2 V", {"V": 1})
ANGLE = Dimension("an angle", "180 deg", {"rad": 1})
ACCELERATION = Dimension("an acceleration", "9.81 m/s^2", {"m/s^2": 1}, synonyms={"g": "gn", "mg": "mgn"})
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


def _with_carets(text: str) -> str:
    """Mark superscripts, which normalisation would merge with the digits before them."""
    return re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text)


def _rounded(value: float) -> float:
    """Drop the round-off of the conversion, so that "1200 mV" and "1.2 V" are the same number."""
    return float(f"{value:.15g}")


def _unit(text: str) -> Any:
    """A product of powers of known units, or None. Pint gets single names only, since it evaluates what it parses."""
    import pint

    unit, position = _registry().Unit(""), 0
    while position < len(text):
        if len(text) > 60 or not (factor := _FACTOR.match(text, position)):
            return None
        try:
            name = _registry().get_name(factor["name"])
        except pint.PintError:
            return None
        # A plural is spelt out: "Vs" and "Pas" are products.
        if not name or (len(factor["name"]) < 5 and factor["name"].endswith("s") and not name.endswith("second")):
            return None
        power = int((factor["power"] or "1").strip("()")) * (-1 if factor["operator"] == "/" else 1)
        unit, position = unit * _registry().Unit(name) ** power, factor.end()
    return unit


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_DEFINITIONS.splitlines())
