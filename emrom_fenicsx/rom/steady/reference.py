"""The probe by which a curve is judged: its amplitude places the peak, and the errors are those of that amplitude."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...arrays import Reals
from ..core.amplitude import half_swing
from ..core.data import ModelData, Output
from ..core.probes import is_node
from .solver.balance import HarmonicBalance

# An amplitude below this part of a curve's largest does not show in a plot.
VISIBLE_PART = 1e-2
# The floor of a probe that may be at rest. It only keeps a relative error from dividing by zero.
LEAST_FLOOR = 1e-300


@dataclass(frozen=True)
class ReferenceProbe:
    """The probe by which a curve is judged.

    Attributes
    ----------
    probe
        Its name. Where no probe moves it is None, and the first master's z + z̄ stands in.
    floor
        The amplitude, in the probe's unit, to which the errors of all smaller amplitudes are relative.
    """

    probe: str | None
    floor: float = 0.0

    @classmethod
    def choose(cls, curves: Sequence[tuple[HarmonicBalance, Reals]]) -> "ReferenceProbe":
        """Return the first probe that moves on any of the curves. Each is a balance with its states as rows."""
        first_balance, _ = curves[0]
        model = first_balance.model

        def largest_amplitude(probe: str | None) -> float:
            return max(float(cls(probe).amplitudes(balance, x).max()) for balance, x in curves)

        largest = {name: largest_amplitude(name) for name in model.probes}
        largest_of_master = largest_amplitude(None)
        largest_z = largest_of_master / 2
        for name, amplitude in largest.items():
            if not is_node(model, name, largest, largest_z):
                return cls(name, max(VISIBLE_PART * amplitude, LEAST_FLOOR))
        return cls(None, max(VISIBLE_PART * largest_of_master, LEAST_FLOOR))

    def amplitudes(self, balance: HarmonicBalance, x: Reals) -> Reals:
        """Return half of the probe's peak-to-peak value in one state, or in many along leading axes."""
        model = balance.model
        output = _first_master_output(model) if self.probe is None else model.probes[self.probe]
        return half_swing(balance.spectra(x, [output])[..., 0, :])


def _first_master_output(model: ModelData) -> Output:
    """Return z + z̄ of the first master as an output."""
    columns_of_z_and_conjugate = [0, len(model.masters)]
    has_first_master = model.monomials.exponents[:, columns_of_z_and_conjugate].any(axis=1)
    is_linear = model.monomials.degree == 1
    return Output((has_first_master & is_linear).astype(complex))
