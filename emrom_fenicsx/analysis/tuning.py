"""Models in which conductors' voltages are coordinates: one for response curves at any bias, one for circuits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from ..errors import InputError
from ..fe import Equilibrium
from ..fe.statement.declarations import dc_level
from ..rom import ReducedModel
from .reducing.checkpoint import Checkpoint, in_subfolder
from .reducing.reduce import reduce
from .reducing.reduction import Reduction
from .reducing.request import Parameter, Request, resolve_parameters

# With order = "auto" there is no single curve to judge by. This order serves up to about two thirds of pull-in.
_DEFAULT_ORDER = 9
# κ is a term of this order, to which that in the voltage adds.
_ORDER_OF_KAPPA = 3
# A conductor that is not swept gets this order in the circuit, since a force goes with the square of a voltage.
_DEFAULT_VOLTAGE_ORDER = 2


def tuning_models(
    bias: Equilibrium,
    conductors: Sequence[str],
    voltages: Sequence[float],
    parameter_order: int,
    *,
    masters: Sequence[int] = (1,),
    order: int | Literal["auto"] = "auto",
    forcing_order: int | None = None,
    drive_ratio: float = 1.0,
    tolerance: float = 0.005,
    checkpoint: Checkpoint | None = None,
) -> tuple[ReducedModel, ReducedModel]:
    """Return the tuning model and the circuit model, for conductors that are swept together over some voltages.

    The keyword arguments are those of `reduce`.
    """
    tuned = reduce(
        bias,
        masters,
        max(_DEFAULT_ORDER, parameter_order + _ORDER_OF_KAPPA) if order == "auto" else order,
        forcing_order,
        drive_ratio=drive_ratio,
        # In graph coordinates the force is only quadratic in a voltage, so the series reaches much further in it.
        style="graph",
        tolerance=tolerance,
        parameters={conductors[0]: Parameter(list(conductors), parameter_order)},
        checkpoint=in_subfolder(checkpoint, "tuning"),
    )
    others = [name for name in bias.charges if name not in conductors]
    orders = dict.fromkeys(conductors, parameter_order) | dict.fromkeys(others, forcing_order or _DEFAULT_VOLTAGE_ORDER)
    del orders[_reference_conductor(bias, others or conductors[::-1])]
    circuit = _circuit(bias, orders, tuned.masters, tuned.order, in_subfolder(checkpoint, "circuit"))

    covered = [*voltages, tuned.parameters[0].value]
    ranges = {name: [min(covered), max(covered)] for name in conductors}
    tuned, circuit = (replace(each, provenance={**each.provenance, "ranges": ranges}) for each in (tuned, circuit))
    return tuned, circuit


def circuit_model(
    bias: Equilibrium, voltage_orders: Mapping[str, int], masters: Sequence[int] = (1,), order: int = _DEFAULT_ORDER
) -> ReducedModel:
    """Build a model in the graph style that takes any slow waveform on its terminals, for `ReducedModel.export`.

    Parameters
    ----------
    bias
        The equilibrium to expand about.
    voltage_orders
        The highest degree in the voltage of each conductor, by name. Only differences count, so one conductor is left
        out, and is the reference.
    masters
        The numbers of the master modes, from 1.
    order
        The highest total degree.

    Returns
    -------
    ReducedModel
        A model whose parameters are those voltages, in V.

    Raises
    ------
    InputError
        If not exactly one conductor is left out.
    """
    return _circuit(bias, voltage_orders, masters, order, None)


def _reference_conductor(bias: Equilibrium, candidates: Sequence[str]) -> str:
    """Return the first candidate that is at rest, or else the first."""
    inputs = bias.problem.inputs
    return next((name for name in candidates if dc_level(inputs[name]) == inputs[name].rest), candidates[0])


def _circuit(
    bias: Equilibrium, orders: Mapping[str, int], masters: Sequence[int], order: int, checkpoint: Checkpoint | None
) -> ReducedModel:
    if not orders or not set(orders) < set(bias.charges) or len(orders) != len(bias.charges) - 1:
        raise InputError(
            f"A circuit model needs an order for all of the conductors {list(bias.charges)} but one, the reference."
        )
    by_falling_order = sorted(orders, key=lambda name: -orders[name])
    parameters = resolve_parameters(bias.problem, {name: Parameter(name, orders[name]) for name in by_falling_order})
    request = Request(tuple(masters), 1.0, "graph", parameters, share_orders=True)
    return Reduction(bias, request, checkpoint).model(order, 0, judged=False)
