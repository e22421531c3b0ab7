"""A reduction under way: the terms computed so far, and the model that they make."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from importlib import metadata
from typing import Literal

import numpy as np
from mpi4py import MPI

from ... import dpim
from ...arrays import Array, Reals
from ...dpim.styles import RESONANCE_WIDTH
from ...dpim.variation import variational_equation
from ...errors import InputError, NoSolutionError, TooDampedError, warn
from ...extraction import FiniteElementSystem
from ...extraction.watched import WatchedFiniteElementSystem
from ...fe import Equilibrium, PointValue, State, linearisation_of
from ...fe.solve.doubts import disagreements
from ...fe.solve.eigenpairs import damping_of, numbered_eigenpairs
from ...fe.solve.survey import STRONG_MULTIPLES, Survey, survey_modes, watched_eigenpairs
from ...fe.statement.declarations import dc_level
from ...fe.statement.spaces import scramble
from ...fe.statement.statement import sampled_levels
from ...linalg.batches import multiply, products
from ...rom import Output, ReducedModel, Signal
from ...rom.core.data import with_residual_capacitance, with_variation
from ...rom.core.variation import Variation
from .checkpoint import Checkpoint, CheckpointFiles
from .manifold import Fields
from .masters import CLOSEST_TWINS
from .request import Request
from .residual import residual_capacitance
from .watching import plan_watch

# The drive itself resonates with the modes near these multiples of its frequency.
_DRIVE_MULTIPLES = np.array([0.5, 1])
# Where the product of a mode's left and right vector is this small beside their lengths, it has merged with another.
_COALESCED = 1e-3
# |z| = 1 is a power of ten below this share of the device. It is not quite 1/300, at which a round size would tip.
_UNIT_DISPLACEMENT = 1 / 299


class Reduction:
    """The parametrisation about a bias. It grows as models of higher orders are asked for.

    `seconds` has the time spent on the model's own terms, "rom", that on judging its error, "error", and that on its
    variational equation, "stability".
    """

    def __init__(self, bias: Equilibrium, request: Request, checkpoint: Checkpoint | None) -> None:
        self.bias = bias
        self.request = request
        self.problem = bias.problem
        self.comm = bias.problem.comm
        self.linearisation = linearisation_of(bias)
        self.linearisation.first_master = request.masters[0]
        self.pairs = numbered_eigenpairs(bias, request.masters)
        self.seconds = {"rom": 0.0, "error": 0.0, "stability": 0.0}
        self._began = time.perf_counter()
        self._residual_capacitance: Reals | None = None

        with self.timed("rom"):
            self._check_masters()
            masters = replace(self.pairs, right=self.pairs.right * self._scales(self.pairs.right)[:, None])
            omega = float(np.abs(masters.eigenvalues[0]))
            self._slopes = [(each.constants, each.parameter.scale) for each in request.parameters]
            slowest = min(request.drive_ratio * omega or omega, np.abs(masters.eigenvalues).min())
            settled_below = RESONANCE_WIDTH * slowest * (request.style == "complex-normal-form")
            self.system = FiniteElementSystem(bias, masters, damping_of(bias), self._slopes, settled_below)
            linear = dpim.linear_part(self.system, len(self._slopes), request.drive_ratio * omega, request.style)
            harmonics = {request.masters.index(mode): multiple for mode, multiple in request.harmonics.items()}
            self.result = replace(linear, harmonics=harmonics)
            self._check_drive(masters.right[0].real)
        self._files = CheckpointFiles(checkpoint, self._mapping_labels(), self.comm) if checkpoint else None
        self._stored = self._files.load(self.result) if self._files else None

    @contextmanager
    def timed(self, purpose: Literal["rom", "error", "stability"]) -> Iterator[None]:
        """Add the time that a block takes to `seconds`."""
        start = time.perf_counter()
        yield
        self.seconds[purpose] += time.perf_counter() - start

    def model(self, order: int, forcing_order: int, judged: bool = True) -> ReducedModel:
        """Return the model of these orders, if `judged` with the terms that estimate its error.

        Only the terms that are missing are computed.
        """
        truncation = self.request.truncation(order, forcing_order)
        with self.timed("rom"):
            survey = self._survey(order)
            self._grow([truncation])
        if judged:
            with self.timed("error"):
                self._grow(dpim.judging_truncations(truncation))
        with self.timed("rom"):
            model = self._assemble_model(truncation, survey)
        return replace(model, provenance={**model.provenance, "seconds": dict(self.seconds)})

    def watched(self, model: ReducedModel) -> ReducedModel:
        """Return the latest model, or a truncation of it, with the variational equation that judges its orbits."""
        if not (model.forcing_order or model.parameters):
            return model
        with self.timed("stability"):
            truncation = self.request.truncation(model.order, model.forcing_order)
            survey = self._survey(model.order)
            watch = plan_watch(self.result, truncation, survey, self.request.masters, self.problem.dofs)
            pairs = watched_eigenpairs(self.bias, survey, watch.modes)
            # A mode of unit modal mass has the action 2ω|η|².
            by_action = replace(pairs, right=pairs.right / np.sqrt(pairs.eigenvalues.imag)[:, None])
            system = WatchedFiniteElementSystem(self.bias, by_action, self.system.damping, self._slopes)
            system.expansion = self.system.expansion
            coefficients = self.comm.bcast(variational_equation(system, self.result, watch.monomials))
        return with_variation(model, Variation(tuple(pairs.numbers.tolist()), watch.monomials.exponents, coefficients))

    def _grow(self, truncations: list[dpim.Truncation]) -> None:
        """Add the terms of some truncations, from the checkpoint as far as it has them."""
        if not truncations:
            return
        if self._stored is not None:
            present = self.result.monomials
            wanted = dpim.Monomials.of(present.coordinates, truncations).union(present)
            resumed = self._stored.on(wanted)
            if resumed.solved[wanted.index(present.exponents)].all():
                self.result = resumed
                if resumed.solved.all():
                    return
        for result in dpim.extend(self.system, self.result, truncations):
            self.result = result
            # The first rank's clock decides for all.
            if self._files and self.comm.bcast(time.perf_counter() - self._began >= self._files.checkpoint.after):
                self._files.save(result)

    def _assemble_model(self, truncation: dpim.Truncation, survey: Survey) -> ReducedModel:
        result, readings = self.result, self.linearisation.discretisation.readings
        all_readings = [*readings.outputs.values(), *readings.charges.values()]
        series = self.system.outputs(all_readings, result.monomials, result.mapping)
        outputs = [Output(row, each.unit) for row, each in zip(series, all_readings, strict=True)]
        probe_count = len(readings.outputs)

        unknowns = self.system.unknowns(result.mapping)
        primary = unknowns[:, : self.linearisation.elimination.size]
        mode_coordinates = result.monomials.unfold(products(primary, survey.duals, self.comm)).T
        parameters = tuple(each.parameter for each in self.request.parameters)
        inputs = self.problem.inputs.items()
        # Rounding may differ between ranks, and they must all take the same decisions with the model.
        model = ReducedModel(
            monomials=result.monomials,
            dynamics=self.comm.bcast(result.dynamics[:, : len(self.request.masters)].copy()),
            order=truncation.order,
            forcing_order=truncation.forcing_order,
            style=result.style,
            masters=tuple(int(each) for each in self.request.masters),
            drive_frequency=self.comm.bcast(result.drive / (2 * np.pi)),
            probes=dict(zip(readings.outputs, outputs[:probe_count], strict=True)),
            inputs={name: Signal(dc_level(each), each.ac, each.phase, each.unit) for name, each in inputs},
            charges=dict(zip(readings.charges, outputs[probe_count:], strict=True)),
            capacitance=self._capacitance,
            parameters=parameters,
            mode_numbers=tuple(survey.numbers.tolist()),
            mode_frequencies=tuple((np.abs(survey.eigenvalues) / (2 * np.pi)).tolist()),
            mode_coordinates=tuple(Output(row) for row in mode_coordinates),
            provenance=self._provenance(),
            rational=self.request.rational,
            manifold=Fields(self.bias, result.monomials, unknowns, parameters),
        )
        if self._residual_capacitance is None:
            self._residual_capacitance = residual_capacitance(self.bias, self.system, model)
        return with_residual_capacitance(model, self._residual_capacitance)

    @cached_property
    def _capacitance(self) -> Reals | None:
        return self.bias.capacitance()

    def _mapping_labels(self) -> Array:
        """Return a label for each entry of the state: the velocities, and then the unknowns."""
        labels = self.linearisation.layout.labels
        return np.r_[scramble(labels[: self.linearisation.elimination.size]), labels]

    def _provenance(self) -> dict[str, object]:
        return {
            "version": metadata.version("emrom-fenicsx"),
            "dofs": self.problem.dofs,
            "unknowns": [each.name for each in self.problem.unknowns],
            "mode_size": self._mode_sizes(),
            **({"field_stiffening": self._field_stiffening()} if self.linearisation.first_order else {}),
            **({"tolerance": self.request.tolerance} if self.request.tolerance else {}),
        }

    def _field_stiffening(self) -> float:
        """Return by what share a master is stiffer at its resonance than at rest, where first-order fields relax."""
        at_rest = [self.linearisation.undamped_omegas[each] for each in self.request.masters]
        return float(self.comm.bcast((np.abs(self.pairs.eigenvalues) / at_rest).max() ** 2 - 1))

    def _mode_sizes(self) -> dict[str, float]:
        """Return, for each point value, the largest entry of the first master in the unknown that it reads."""
        layout = self.linearisation.layout
        largest = dict(zip(layout.order, layout.largest(self.system.unknowns(self.system.modes[:1])), strict=True))
        sizes = {}
        for name, output in self.problem.outputs.items():
            unknowns = layout.unknowns_of(output.function) if isinstance(output, PointValue) else []
            if unknowns and largest[unknowns[0]]:
                sizes[name] = float(largest[unknowns[0]])
        return sizes

    def _scales(self, modes: Array) -> Reals:
        """Return the factors that make |z| = 1 a round displacement. With unit modal mass, high orders overflow."""
        largest = np.abs(modes[:, self.linearisation.elimination.moving]).max(axis=1, initial=0.0)
        self.comm.Allreduce(MPI.IN_PLACE, largest, MPI.MAX)
        return 10 ** np.floor(np.log10(self.linearisation.layout.extent * _UNIT_DISPLACEMENT)) / largest

    def _survey(self, order: int) -> Survey:
        """Return the modes that the harmonics of an orbit may reach, up to an order."""
        rates = np.r_[self.result.drive, np.abs(self.system.eigenvalues)]
        omegas = np.r_[np.outer(STRONG_MULTIPLES, rates[1:]).ravel(), _DRIVE_MULTIPLES * self.result.drive]
        return survey_modes(self.bias, omegas, self.request.masters, up_to=order * rates.max())

    def _check_drive(self, mode: Reals) -> None:
        """Cross-check the force of the drive. In a balanced device the static forces cancel, and hide an error."""
        bias = self.bias
        levels = sampled_levels(self.problem, bias.levels)
        if not self.problem.cross_checks or (levels == bias.levels).all():
            return
        already_warned = disagreements(bias, bias.values)
        driven = State(self.problem, self.linearisation.held_still(levels), levels)
        for number, message in disagreements(driven, mode, bias).items():
            if number not in already_warned:
                warn(message)

    def _alignments(self) -> Reals:
        """Return the cosine between each master's left and right vector in the mass. Symmetry makes it 1."""
        elimination = self.linearisation.elimination
        left, right = self.pairs.left, self.pairs.right[:, : elimination.size]

        def through_mass(first: Array, second: Array) -> Reals:
            return np.abs(np.diagonal(products(first, multiply(elimination.mass, second), self.comm)))

        return through_mass(left, right) / np.sqrt(through_mass(left.conj(), left) * through_mass(right.conj(), right))

    def _check_masters(self) -> None:
        """Refuse a master that does not vibrate, and warn of one whose twin is left out."""
        pairs = self.pairs
        survey = survey_modes(self.bias, np.abs(pairs.eigenvalues).tolist(), self.request.masters)
        rows = zip(pairs.numbers, pairs.eigenvalues, pairs.is_exact, self._alignments(), strict=True)
        for master, eigenvalue, is_exact, alignment in rows:
            if not is_exact or eigenvalue.imag <= 0:
                raise TooDampedError(
                    f"Mode {master} is too heavily damped to be a master. Lower the damping, or use `linear_response`."
                )
            if alignment < _COALESCED:
                raise NoSolutionError(
                    f"Mode {master} has all but merged with another, as at the onset of flutter, so it has no "
                    "coordinate of its own. Move the loads a little away from that point."
                )
            for twin in survey.numbers[np.abs(np.abs(survey.eigenvalues / eigenvalue) - 1) < CLOSEST_TWINS]:
                if twin not in self.request.masters:
                    message = f"Modes {master} and {twin} have one frequency, and can mix. Add {twin} to the masters."
                    if not eigenvalue.real:
                        raise InputError(message)
                    warn(message)
