"""From an equilibrium to a reduced model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from ...dpim import Style
from ...errors import InputError
from ...fe import Equilibrium
from ...fe.statement.statement import is_driven
from ...rom import ReducedModel
from .checkpoint import Checkpoint
from .manifold import with_travel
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
    """Compute the invariant manifold of the master modes, and the motion on it, to O(order, forcing_order).

    Parameters
    ----------
    bias
        The equilibrium to expand about.
    masters
        The numbers of the master modes, from 1. There may be at most 8.
    order
        p, the highest total degree, at most 25. "auto" raises p from 5 to at most 15, and q with it, until the
        estimated error is half of `tolerance`. Without a drive, "auto" is 7.
    forcing_order
        q, the highest degree in the drive. By default it is 2, or n at a `drive_ratio` of 1/n. With `order="auto"` it
        is the q to start from.
    drive_ratio
        The drive frequency that the model is built at, over the first master's frequency.
    style
        "complex-normal-form", "real-normal-form" or "graph".
    tolerance
        The relative error that "auto" must meet, and above which the model's curves warn.
    window
        The lowest and the highest drive frequency over which "auto" must meet it, in Hz. By default it reaches 5% to
        either side of the frequency that the model is built at.
    parameters
        Quantities that become coordinates of the manifold, by name. They are best used with the graph style.
    checkpoint
        Where a long reduction saves its terms after each degree.

    Returns
    -------
    ReducedModel
        The model, with its full fields.

    Raises
    ------
    InputError
        If an argument is out of range, the series would have over 50,000 monomials, or a mode cannot be a master.
    NoSolutionError
        If a mode that is not a master resonates exactly.
    """
    if not isinstance(bias, Equilibrium):
        raise InputError("`reduce` starts from an equilibrium. Pass it the result of `equilibrium(problem)`.")
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance is {tolerance}. Give a relative error, such as 0.005.")
    request = Request(tuple(masters), drive_ratio, style, resolve_parameters(bias.problem, parameters or {}))
    if order != "auto":
        # Faulty orders are refused before anything is computed.
        order = request.truncation(order, 0 if forcing_order is None else forcing_order).order
    if not is_driven(bias.problem):
        forcing_order = 0
    elif forcing_order is None:
        least = least_forcing_order(drive_ratio)
        forcing_order = least if order == "auto" else min(least, order)

    reduction = Reduction(bias, request, checkpoint)
    if order == "auto":
        model = converged_model(reduction, forcing_order, tolerance, window)
    else:
        model = reduction.model(order, forcing_order)
    with reduction.timed("error"):
        model = with_travel(model)
    return replace(model, provenance={**model.provenance, "seconds": dict(reduction.seconds), "tolerance": tolerance})
