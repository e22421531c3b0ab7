"""Choose the masters: begin with those of the linear response, and add the modes that the curve shows to matter."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace

import numpy as np

from ... import dpim
from ...advice import assignment
from ...errors import InputError, NoSolutionError, warn
from ...fe import Equilibrium
from ...fe.solve.eigenpairs import numbered_eigenpairs
from ...limits import MOST_MASTERS
from ...rom.core.truncation import truncated
from ...rom.steady.curve import ResponseCurve
from ...rom.steady.drive import least_orders
from ...rom.steady.onsets import MEANINGLESS_ERROR, unstable_orbits
from ...rom.steady.resonances import Resonance, omitted_resonances
from ...rom.steady.response import response_curve
from .checkpoint import Checkpoint, in_subfolder
from .masters import Wanted, linear_masters, with_twins
from .order import Attempt, Orders, attempt, curve_of
from .reduction import Reduction
from .request import Request

# Masters are added only while the series has at most so many monomials, and its fields at most so many entries.
_MOST_MONOMIALS, _MOST_ENTRIES = 8_000, 5e8
# From so many masters on, order "auto" starts lower, since the usual start would have thousands of monomials.
_MANY_MASTERS, _FIRST_ORDER_OF_MANY = 3, 3
# A normal form is told of a resonance that is detuned by more than the first share, since it would miss some of its
# terms. Beyond the second share, the graph style does better.
_LOOSE_TIE, _WIDEST_TIE = 0.02, 0.15
_QUADRATIC = 2

_Listener = Callable[[tuple[int, ...]], None]
_listener: ContextVar[_Listener | None] = ContextVar("listener", default=None)


@contextmanager
def announcing_to(listener: _Listener) -> Iterator[None]:
    """Hand the masters of each reduction in a block to a listener beforehand."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce(masters: tuple[int, ...]) -> None:
    """Tell the listener, if there is one, which masters are about to be reduced."""
    if listener := _listener.get():
        listener(masters)


def with_chosen_masters(
    bias: Equilibrium,
    request: Request,
    orders: Orders,
    near: float | None,
    checkpoint: Checkpoint | None,
) -> tuple[Attempt, dict[int, str]]:
    """Return the reduction to the masters that matter, and the reason for each. The request's own are ignored."""
    selection = _Selection(bias, request, orders)
    selection.take(linear_masters(bias, orders.window, request.drive_ratio, near))
    earlier_seconds: dict[str, float] = {}
    while True:
        request = selection.request
        announce(request.masters)
        reduction = Reduction(bias, request, _checkpoint_of(request, checkpoint))
        for purpose, spent in earlier_seconds.items():
            reduction.seconds[purpose] += spent
        result = attempt(reduction, selection.orders_for(len(request.masters)), is_in_vain=selection.learn)
        if selection.request is request and result.model.forcing_order:
            # A model without a curve says why when it is asked for one.
            with reduction.timed("error"), suppress(InputError, NoSolutionError):
                selection.learn(curve_of(result.model, orders.window))
        if selection.request is request:
            selection.warn_of_those_left_out()
            return result, selection.reasons
        earlier_seconds = reduction.seconds


class _Selection:
    """The masters so far. `request` is another object whenever they or the style have changed."""

    def __init__(self, bias: Equilibrium, request: Request, orders: Orders) -> None:
        self.request = request
        self.reasons: dict[int, str] = {}
        self._bias = bias
        self._orders = orders
        self._left_out: dict[int, str] = {}

    def take(self, wanted: list[Wanted]) -> None:
        """Make some modes masters in turn, as far as they can be and the limits allow."""
        for mode, reason, harmonic in wanted:
            if mode in self.reasons or mode in self._left_out:
                continue
            if not self.reasons or (self._is_affordable(len(self.reasons) + 1) and self._vibrates(mode)):
                self.reasons[mode] = reason
                self.request = replace(self.request, masters=tuple(self.reasons))
                if harmonic is not None:
                    self._tie(mode, harmonic)
            else:
                self._left_out[mode] = reason

    def learn(self, curve: ResponseCurve) -> bool:
        """Add what a curve shows to be missing, and return whether that has changed anything."""
        before = self.request
        wanted = list(_wanted_by(curve)) or _wanted_at_low_order(curve)
        new = [each for each in wanted if each.mode not in self.reasons]
        if new:
            self.take(with_twins(self._bias, new))
        if self.request is before and len(before.masters) > 1 and len(new) < len(wanted):
            self._use_graph()
        return self.request is not before

    def orders_for(self, masters: int) -> Orders:
        """Return the orders with which so many masters are reduced."""
        return replace(self._orders, first_order=_FIRST_ORDER_OF_MANY) if masters >= _MANY_MASTERS else self._orders

    def warn_of_those_left_out(self) -> None:
        """Warn of the modes that should have been masters, if there are any."""
        if not self._left_out:
            return
        listed = "; ".join(f"mode {mode}, since {reason}" for mode, reason in self._left_out.items())
        everything = assignment("rom.masters", [*self.reasons, *self._left_out])
        remedy = f", or set {everything}" if len(self.reasons) + len(self._left_out) <= MOST_MASTERS else ""
        warn(
            f"More modes matter than can be masters at this order, so the most important are kept: "
            f"{list(self.reasons)}. Left out: {listed}. Narrow the window, lower the drive or the order{remedy}."
        )

    def _tie(self, mode: int, harmonic: float) -> None:
        """Make the reduced equations hold a master's resonance with a multiple of the drive."""
        request = self.request
        first, own = np.abs(numbered_eigenpairs(self._bias, [request.masters[0], mode]).eigenvalues)
        detuning = abs(harmonic * request.drive_ratio * first / own - 1)
        if detuning > _WIDEST_TIE:
            self._use_graph()
        elif detuning > _LOOSE_TIE:
            self.request = replace(request, harmonics={**request.harmonics, mode: harmonic})

    def _use_graph(self) -> None:
        if self.request.style != "graph":
            self.request = replace(self.request, style="graph")

    def _vibrates(self, mode: int) -> bool:
        return bool(numbered_eigenpairs(self._bias, [mode]).is_exact[0])

    def _is_affordable(self, masters: int) -> bool:
        orders = self.orders_for(masters)
        own = self.request.truncation(orders.start, orders.forcing_order)
        count = max(each.count(masters) for each in [own, *dpim.judging_truncations(own)])
        return masters <= MOST_MASTERS and count <= min(_MOST_MONOMIALS, _MOST_ENTRIES / self._bias.problem.dofs)


def _wanted_by(curve: ResponseCurve) -> Iterator[Wanted]:
    """Yield the modes whose resonance a curve's equations leave out, and then those that grow on it."""
    yield from map(_wanted_for, sorted(omitted_resonances(curve, MEANINGLESS_ERROR), reverse=True))
    for first, *_ in unstable_orbits(curve):
        instability = first.instability
        # A mode that grows at rest does so as a master too.
        if instability is not None and instability.multiple is not None:
            missing = [mode for mode in instability.modes if mode not in curve.model.masters]
            harmonic = instability.multiple / 2 if len(instability.modes) == 1 and instability.multiple else None
            yield from (Wanted(mode, instability.description, harmonic) for mode in missing or instability.modes)


def _wanted_at_low_order(curve: ResponseCurve) -> list[Wanted]:
    """Return the modes that resonate on the curve of lowest order, if a sharp one may have ruined the series."""
    if not curve.error > MEANINGLESS_ERROR:
        return []
    order = min(max(*least_orders(curve.model), _QUADRATIC), curve.model.order)
    try:
        resonances = omitted_resonances(response_curve(truncated(curve.model, order), curve.sweep, whole=True))
    except NoSolutionError:
        return []
    return [_wanted_for(each) for each in sorted(resonances, reverse=True)]


def _wanted_for(resonance: Resonance) -> Wanted:
    return Wanted(resonance.mode, f"it resonates with {resonance.harmonic}", resonance.multiple)


def _checkpoint_of(request: Request, checkpoint: Checkpoint | None) -> Checkpoint | None:
    """Return the checkpoint of one choice. Mode 1 alone has the folder itself, as it does when it is asked for."""
    if request.masters == (1,):
        return checkpoint
    return in_subfolder(checkpoint, "-".join([request.style, *map(str, request.masters)]))
