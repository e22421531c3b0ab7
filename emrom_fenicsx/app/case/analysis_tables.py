"""The tables of a case file that ask for analyses and choose the solver. Once read, every quantity is in SI."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PlainValidator

from ...dpim.styles import Style
from ...errors import InputError
from ...limits import MOST_MASTERS, MOST_MODES, MOST_ORDER
from .schema import Distinct, Frequency, Integer, Number, OneOrMore, Table, Voltage


def _check_order(value: object) -> object:
    """Return "auto" or an order as it is, and refuse anything else with one message for both."""
    is_order = type(value) is int and 1 <= value <= MOST_ORDER
    if value != "auto" and not is_order:
        raise InputError(f'It is {value!r}. Give "auto", or a whole number from 1 to the limit of {MOST_ORDER}.')
    return value


def _ascending(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted(values))


ModeNumber = Annotated[Integer, Field(ge=1, le=MOST_MODES)]


class ModesTable(Table):
    """`[modes]`: how many modes to find at the bias."""

    count: ModeNumber


class RomTable(Table):
    """`[rom]`: the reduced model. Its keys are the arguments of `reduce`."""

    masters: Annotated[tuple[ModeNumber, ...], Field(min_length=1, max_length=MOST_MASTERS), OneOrMore, Distinct] = (1,)
    order: Annotated[int | Literal["auto"], PlainValidator(_check_order)] = "auto"
    forcing_order: Annotated[Integer, Field(ge=0, le=MOST_ORDER)] | None = None
    drive_ratio: Annotated[Number, Field(gt=0)] = 1.0
    style: Style = "complex-normal-form"
    tolerance: Annotated[Number, Field(gt=0, lt=1)] = 0.005


class ResponseTable(Table):
    """`[response]`: the two ends of the drive's window, in Hz. They are written in either order, and held sorted."""

    frequencies: Annotated[
        tuple[Frequency, ...], Field(min_length=2, max_length=2), Distinct, AfterValidator(_ascending)
    ]


class PullInTable(Table):
    """`[pull_in]`: the conductor whose DC voltage moves until the device pulls in."""

    conductor: str


class TuningTable(Table):
    """`[tuning]`: the conductors that are swept together, the order in their voltage, and the voltages to report at."""

    conductor: Annotated[tuple[str, ...], Field(min_length=1), OneOrMore, Distinct]
    order: Annotated[Integer, Field(ge=1, le=MOST_ORDER)] = 4
    voltages: Annotated[tuple[Voltage, ...], Field(min_length=1), OneOrMore]


class SolverTable(Table):
    """`[solver]`: the linear solvers."""

    method: Literal["auto", "direct", "blocks", "multigrid"] = "auto"
    petsc_options: dict[str, object] = Field(default_factory=dict)
