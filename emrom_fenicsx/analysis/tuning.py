"""Models in which conductors' voltages are coordinates: one for response curves at any bias, one for circuits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..fe import Equilibrium
from ..rom.model import ReducedModel
from .reducing.checkpoint import Checkpoint
from .reducing.reduce import reduce
from .reducing.reduction import Reduction
from .reducing.request import Parameter, Request, resolve_parameters

# With order = "auto" there is no single curve to judge by. This order serves up to about two thirds of pull-in.
_DEFAULT_ORDER = 9


def tuning_models(
    bias: Equilibrium, conductors: Sequence[str], voltages: Sequence[float], parameter_order: int, **options: Any
) -> tuple[ReducedModel, ReducedModel]:
    """The tuning model and the circuit model. The options are those of `reduce`."""
    checkpoint = options.pop("checkpoint", None)
    if options.get("order", "auto") == "auto":
        options["order"] = max(_DEFAULT_ORDER, parameter_order + 3)
    # In graph coordinates the force is only quadratic in a voltage, so the series reaches much further in it.
    options["style"] = "graph"
    swept = {conductors[0]: Parameter(list(conductors), parameter_order)}
    tuned = reduce(bias, parameters=swept, checkpoint=checkpoint and checkpoint._inside("tuning"), **options)
    others = [name for name in bias.charges if name not in conductors]
    inputs, forcing_order = bias.problem.inputs, options.get("forcing_order") or 2
    orders = dict.fromkeys(conductors, parameter_order) | dict.fromkeys(others, forcing_order)
    del orders[min(others or conductors[::-1], key=lambda name: inputs[name]._level != inputs[name].rest)]
    circuit = _circuit(bias, orders, tuned.masters, tuned.order, checkpoint and checkpoint._inside("circuit"))
    covered = [*voltages, tuned.parameters[0].value]
    ranges = {"ranges": {name: [min(covered), max(covered)] for name in conductors}}
    tuned, circuit = (replace(each, provenance={**each.provenance, **ranges}) for each in (tuned, circuit))
    return tuned, circuit


def circuit_model(
    bias: Equilibrium, voltage_orders: Mapping[str, int], masters: Sequence[int] = (1,), order: int = _DEFAULT_ORDER
) -> ReducedModel:
    """A graph-style model that takes any slow waveform on its terminals, for `export`.

    Only differences count, so `voltage_orders` gives the order in the voltage of every conductor but one,
    which is the reference.
    """
    return _circuit(bias, voltage_orders, masters, order, None)


def _circuit(
    bias: Equilibrium, orders: Mapping[str, int], masters: Sequence[int], order: int, checkpoint: Checkpoint | None
) -> ReducedModel:
    if not orders or not set(orders) < set(bias.charges) or len(orders) != len(bias.charges) - 1:
        raise InputError(
            f"A circuit model needs an order for all of the conductors {list(bias.charges)} but one, the reference."
        )
    ranked = sorted(orders, key=lambda name: -orders[name])
    parameters = resolve_parameters(bias.problem, {name: Parameter(name, orders[name]) for name in ranked})
    request = Request(tuple(masters), 1.0, "graph", parameters, share_orders=True)
    return Reduction(bias, request, checkpoint).model(order, 0, judged=False)
