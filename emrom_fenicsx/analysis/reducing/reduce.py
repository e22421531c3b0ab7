"""From an equilibrium to a reduced model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from ...dpim import Style
from ...errors import InputError
from ...fe import Equilibrium
from ...rom.model import ReducedModel
from .checkpoint import Checkpoint
from .order import converged_model, least_forcing_order
from .reduction import Reduction
from .request import Parameter, Request, resolve_parameters


def reduce(
    bias: Equilibrium,
    masters: Sequence[int] = (1,),
    order: int | Literal["auto"] = "auto",
    forcing_order: int | None = None,
    *,
    drive_ratio: float = 1.0,
    style: Style = "complex-normal-form",
    tolerance: float = 0.005,
    window: tuple[float, float] | None = None,
    parameters: Mapping[str, Parameter] | None = None,
    checkpoint: Checkpoint | None = None,
) -> ReducedModel:
    """The invariant manifold of the master modes, numbered from 1, and the motion on it, to O(order, forcing_order).

    The drive is built at `drive_ratio` times the first master's frequency. With `order="auto"`, both orders
    rise until the response between the frequencies of `window`, in Hz, meets the relative `tolerance`.
    """
    if not isinstance(bias, Equilibrium):
        raise InputError("`reduce` starts from an equilibrium. Pass it the result of `equilibrium(problem)`.")
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance is {tolerance}. Give a relative error, such as 0.005.")
    request = Request(tuple(masters), drive_ratio, style, resolve_parameters(bias.problem, parameters or {}))
    is_driven = any(each.ac for each in bias.problem.inputs.values())
    least = least_forcing_order(drive_ratio) if is_driven else 0
    if order == "auto":
        first = least if forcing_order is None or not is_driven else forcing_order
        model = converged_model(Reduction(bias, request, checkpoint), first, tolerance, window)
    else:
        asked = request.truncation(order, 0 if forcing_order is None else forcing_order)
        forcing_order = min(least, asked.order) if forcing_order is None or not is_driven else forcing_order
        model = Reduction(bias, request, checkpoint).model(asked.order, forcing_order)
    return replace(model, provenance={**model.provenance, "tolerance": tolerance})
