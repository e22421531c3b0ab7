"""From an equilibrium to a reduced model."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from numbers import Integral, Real
from typing import Literal

import numpy as np

from ...dpim import Style
from ...errors import InputError
from ...fe import Equilibrium
from ...fe.discrete.problem import left_as_found
from ...fe.statement.statement import is_driven
from ...rom import ReducedModel
from ...rom.steady.solver.sweep import frequency_sweep
from .checkpoint import Checkpoint
from .manifold import with_travel
from .order import Orders, attempt, least_forcing_order, warn_of_tolerance
from .reduction import Reduction
from .request import Parameter, Request, resolve_parameters
from .selection import announce, with_chosen_masters


def reduce(
    bias: Equilibrium,
    masters: Sequence[int] | int | Literal["auto"] = (1,),
    order: int | Literal["auto"] = "auto",
    forcing_order: int | None = None,
    *,
    drive_ratio: float = 1.0,
    style: Style = "complex-normal-form",
    tolerance: float = 0.005,
    window: tuple[float, float] | None = None,
    parameters: Mapping[str, Parameter] | None = None,
    checkpoint: Checkpoint | None = None,
    near: float | None = None,
    rational: bool = True,
) -> ReducedModel:
    """Compute the invariant manifold of the master modes, and the motion on it, to O(order, forcing_order).

    Parameters
    ----------
    bias
        The equilibrium to expand about.
    masters
        The numbers of the master modes, from 1, or one number. There may be at most 8. "auto" takes the modes that the
        drive excites in the window, their twins, and those that resonate with them or go unstable. It takes the graph
        style where a normal form cannot hold their resonances. `provenance["reasons"]` says why it took each.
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
        The lowest and the highest drive frequency for which masters and orders are chosen, in Hz. By default it reaches
        5% to either side of the frequency that the model is built at.
    parameters
        Quantities that become coordinates of the manifold, by name. They are best used with the graph style.
    checkpoint
        Where a long reduction saves its terms after each degree.
    near
        Without a window, automatic masters start from the mode nearest to this frequency in Hz, and else from mode 1.
    rational
        Whether the model's curves may use Padé approximants where its series converge slowly or not at all. That needs
        one master in complex normal form.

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
    if near is not None and not (isinstance(near, Real) and 0 < near < np.inf):
        raise InputError(f"near is {near!r}. Give a positive frequency in Hz.")
    if window is not None:
        window = _as_window(window)
    is_automatic = are_automatic(masters)
    request = Request(
        (1,) if is_automatic else _as_numbers(masters),
        drive_ratio,
        style,
        resolve_parameters(bias.problem, parameters or {}),
        rational=bool(rational),
        tolerance=tolerance,
    )
    if order != "auto":
        # Faulty orders are refused before anything is computed.
        order = request.truncation(order, 0 if forcing_order is None else forcing_order).order
    if not is_driven(bias.problem):
        forcing_order = 0
    elif forcing_order is None:
        least = least_forcing_order(drive_ratio)
        forcing_order = least if order == "auto" else min(least, order)

    orders = Orders(order, forcing_order, tolerance, window)
    # This refuses a faulty forcing order before masters are looked for.
    request.truncation(orders.start, forcing_order)
    provenance: dict[str, object] = {}
    with left_as_found(bias.problem):
        if is_automatic:
            result, reasons = with_chosen_masters(bias, request, orders, near, checkpoint)
            provenance["reasons"] = {str(mode): reason for mode, reason in reasons.items()}
        else:
            announce(request.masters)
            result = attempt(Reduction(bias, request, checkpoint), orders)
        warn_of_tolerance(result, orders)
        with result.reduction.timed("error"):
            model = with_travel(result.model)
    return replace(model, provenance={**model.provenance, "seconds": dict(result.reduction.seconds), **provenance})


def are_automatic(masters: object) -> bool:
    """Return whether masters are left to be chosen. Those of a case that names none equal (1,), and print as auto."""
    return str(masters) == "auto"


def _as_window(window: Iterable[float]) -> tuple[float, float]:
    if not isinstance(window, Sized) or len(window) != 2:
        raise InputError(f"window is {window!r}. Give the lowest and the highest drive frequency, in Hz.")
    start, stop = window
    frequency_sweep(start, stop, 1.0)
    return float(start), float(stop)


def _as_numbers(masters: Sequence[int] | int | str) -> tuple[int, ...]:
    if isinstance(masters, Integral):
        return (int(masters),)
    if isinstance(masters, str) or not isinstance(masters, Iterable):
        raise InputError(f'masters is {masters!r}. Give mode numbers, such as [1, 2], or "auto".')
    return tuple(masters)
