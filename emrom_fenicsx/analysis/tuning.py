"""Models in which conductors' voltages are coordinates: one for response curves at any bias, one for circuits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..fe import Equilibrium
from ..rom.model import ReducedModel
from .reduce import reduce
from .reduction import Reduction
from .request import Parameter, Request, resolve_parameters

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
    tuned = reduce(bias, parameters=swept, checkpoint=checkpoint and checkpoint.inside("tuning"), **options)
    forcing_order = options.get("forcing_order") or 2
    orders = {name: parameter_order if name in conductors else forcing_order for name in bias.charges}
    circuit = circuit_model(
        bias, tuned.masters, tuned.order, orders, checkpoint=checkpoint and checkpoint.inside("circuit")
    )
    covered = [*voltages, tuned.parameters[0].value]
    ranges = {"ranges": {name: [min(covered), max(covered)] for name in conductors}}
    return replace(tuned, provenance={**tuned.provenance, **ranges}), replace(
        circuit, provenance={**circuit.provenance, **ranges}
    )


def circuit_model(
    bias: Equilibrium, masters: Sequence[int], order: int, voltage_orders: dict[str, int], *, checkpoint: Any = None
) -> ReducedModel:
    """A graph-style model that takes any slow waveform on its terminals, to the given order in each one's voltage.

    Only differences count, so one conductor of the lowest order is the reference, and is no coordinate.
    """
    if len(bias.charges) < 2 or set(voltage_orders) != set(bias.charges):
        raise InputError(f"A circuit model needs an order for each of at least two conductors: {list(bias.charges)}.")
    inputs = bias.problem.inputs
    ranked = sorted(voltage_orders, key=lambda name: (-voltage_orders[name], inputs[name].level == inputs[name].rest))
    parameters = resolve_parameters(bias.problem, {name: Parameter(name, voltage_orders[name]) for name in ranked[:-1]})
    request = Request(tuple(masters), 1.0, "graph", parameters, share_orders=True)
    return Reduction(bias, request, checkpoint).model(order, 0, judged=False)
