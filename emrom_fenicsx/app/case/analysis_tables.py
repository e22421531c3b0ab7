"""The tables of a case file that ask for analyses and choose the solver. Once read, every quantity is in SI."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PlainValidator, ValidatorFunctionWrapHandler, WrapValidator

from ...dpim.styles import Style
from ...errors import InputError
from ...limits import MOST_MASTERS, MOST_MODES, MOST_ORDER
from .schema import Boolean, Distinct, Frequency, Integer, Number, OneOrMore, Table, Voltage


class _AutomaticMasters(tuple[int, ...]):
    """The masters that the reduction chooses, which it knows by their printing as "auto".

    They are also the tuple (1,), since released programs take the length and the items of a case's masters.
    """

    __slots__ = ()

    def __str__(self) -> str:
        return "auto"

    def __repr__(self) -> str:
        return repr(str(self))


AUTOMATIC_MASTERS = _AutomaticMasters([1])


def _parse_masters(value: object, as_numbers: ValidatorFunctionWrapHandler) -> tuple[int, ...]:
    """Return the automatic masters for "auto", and otherwise the numbers of the modes."""
    if not isinstance(value, str):
        return as_numbers(value)
    if value != "auto":
        raise InputError(f'It is "{value}". Give "auto", or the numbers of modes without quotes, such as 8 or [1, 2].')
    return AUTOMATIC_MASTERS


def _check_order(value: object) -> object:
    """Return "auto" or an order as it is, and refuse anything else with one message for both."""
    is_order = type(value) is int and 1 <= value <= MOST_ORDER
    if value != "auto" and not is_order:
        raise InputError(f'It is {value!r}. Give "auto", or a whole number from 1 to the limit of {MOST_ORDER}.')
    return value


def _ascending(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted(values))


ModeNumber = Annotated[Integer, Field(ge=1)]
Masters = Annotated[
    tuple[ModeNumber, ...],
    Field(min_length=1, max_length=MOST_MASTERS),
    OneOrMore,
    Distinct,
    WrapValidator(_parse_masters),
]


class ModesTable(Table):
    """`[modes]`: how many modes to find at the bias. They are the lowest, or those nearest to a frequency in Hz."""

    count: Annotated[Integer, Field(ge=1, le=MOST_MODES)] = 3
    near: Frequency | None = None


class RomTable(Table):
    """`[rom]`: the reduced model. Its keys are the arguments of `reduce`."""

    masters: Masters = AUTOMATIC_MASTERS
    order: Annotated[int | Literal["auto"], PlainValidator(_check_order)] = "auto"
    forcing_order: Annotated[Integer, Field(ge=0, le=MOST_ORDER)] | None = None
    drive_ratio: Annotated[Number, Field(gt=0)] = 1.0
    style: Style = "complex-normal-form"
    tolerance: Annotated[Number, Field(gt=0, lt=1)] = 0.005
    rational: Boolean = True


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
