"""The capacitance that the modes which are no masters add near a master's resonance.

A piezoelectric couples to many modes at once. Those above a resonance follow the voltage, and can double the
capacitance of the solid held still. The parallel frequency and k² depend on that.
"""

import numpy as np

from ...arrays import Reals
from ...errors import unwarned, warn
from ...extraction import FiniteElementSystem
from ...fe import Equilibrium, State, linearisation_of
from ...fe.linearised.elimination import stiffening_groups
from ...fe.statement.statement import input_position
from ...rom.core.data import ModelData, with_residual_capacitance
from ...rom.steady.electrical import circuit_elements, parallel_omega

# The capacitance is taken at the series frequency, and then this often at the parallel one that it has given.
_CORRECTIONS = 2
# If the last correction changes the whole capacitance by more than this share, another mode is too near.
_SETTLED = 0.02
# The charges are differenced over this many volts, in which they are linear but for the small motion.
_VOLTAGE_STEP = 1e-3


def residual_capacitance(bias: Equilibrium, system: FiniteElementSystem, model: ModelData) -> Reals | None:
    """Return a matrix in F for each master, or None unless elastic terms couple the field to the solid.

    Each column is that at its own conductor's parallel frequency, where it matters most.
    """
    if model.capacitance is None or not stiffening_groups(linearisation_of(bias).tangent):
        return None
    conductors = list(model.charges)
    series = np.abs(model.eigenvalues)[:, None].repeat(len(conductors), axis=1)
    residual = _whole_capacitance(bias, system, series) - model.capacitance
    for _ in range(_CORRECTIONS):
        parallel = _parallel_omegas(with_residual_capacitance(model, residual))
        before = residual
        residual = _whole_capacitance(bias, system, np.where(np.isnan(parallel), series, parallel)) - model.capacitance

    change, whole = (np.diagonal(each, axis1=1, axis2=2) for each in (residual - before, model.capacitance + residual))
    for name, is_unsettled in zip(conductors, np.abs(change[0]) > _SETTLED * whole[0], strict=True):
        if is_unsettled:
            warn(
                f'The parallel frequency and k² at "{name}" are uncertain, because another mode that couples to it '
                f"lies close to mode {model.masters[0]}. Add that to the masters, and read the admittance."
            )
            break
    return residual


def _parallel_omegas(model: ModelData) -> Reals:
    """Return the parallel angular frequency of each master (rows) at each conductor."""
    with unwarned():
        circuits = [[circuit_elements(model, name, master=each) for name in model.charges] for each in model.masters]
    return np.array([[parallel_omega(*each.motional[1:], each.C0 + each.Cr) for each in row] for row in circuits])


def _whole_capacitance(bias: Equilibrium, system: FiniteElementSystem, omegas: Reals) -> Reals:
    """Return the capacitance matrices with only the masters held still, at an angular frequency for each column."""
    problem, discretisation = bias.problem, linearisation_of(bias).discretisation
    steps = np.eye(len(bias.levels))[[input_position(problem, name) for name in bias.charges]]
    loads = -np.array([discretisation.sensitivity(bias.values, bias.levels, each) for each in steps], dtype=complex)
    count = omegas.size
    all_resonant = np.full((count, 2 * len(omegas)), True)
    known = np.zeros((count, system.dynamic), dtype=complex)
    mapping, _ = system.solve(1j * omegas.ravel(), all_resonant, np.tile(loads, (len(omegas), 1)), known)

    def charges(motion: Reals, step: Reals, volts: float) -> Reals:
        return np.array(list(State(problem, bias.values + volts * motion, bias.levels + volts * step).charges.values()))

    columns = [
        (charges(motion, step, _VOLTAGE_STEP) - charges(motion, step, -_VOLTAGE_STEP)) / (2 * _VOLTAGE_STEP)
        for motion, step in zip(system.unknowns(mapping).real, np.tile(steps, (len(omegas), 1)), strict=True)
    ]
    return np.reshape(columns, (*omegas.shape, -1)).mT
