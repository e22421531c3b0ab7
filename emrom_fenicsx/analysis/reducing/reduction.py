"""A reduction under way: the terms computed so far, and the model that they make."""

import time
from dataclasses import replace
from functools import cached_property
from importlib import metadata

import numpy as np
from mpi4py import MPI

from ... import dpim
from ...arrays import Array, Reals
from ...errors import InputError, warn
from ...extraction import FiniteElementSystem
from ...fe import Equilibrium, PointValue, State
from ...fe.solve.cross_check import disagreements
from ...fe.solve.modes import eigenpairs
from ...fe.solve.statics import relax
from ...fe.statement.spaces import scramble
from ...linalg import algebra
from ...linalg.spectrum import products
from ...rom import Output, ReducedModel, Signal
from .checkpoint import Checkpoint
from .manifold import Fields
from .request import Request

# No more modes than this are watched for resonance with the harmonics of an orbit.
_WATCHED_MODES = 40


class Reduction:
    def __init__(self, bias: Equilibrium, request: Request, checkpoint: Checkpoint | None) -> None:
        self.bias, self.request, self.checkpoint = bias, request, checkpoint
        self.problem, self.comm, self.pencil = bias.problem, bias.problem.comm, bias._pencil
        self.pairs = eigenpairs(bias, max(request.masters), quality_of=request.masters[0])
        self._began = time.perf_counter()
        self._check_masters()
        masters = self.pairs.take(np.array(request.masters) - 1)
        masters = replace(masters, right=masters.right * self._scales(masters.right)[:, None])
        frequency = float(np.abs(masters.eigenvalues[0]))
        parameters = [(constants, each.scale) for each, constants in request.parameters]
        self.system = FiniteElementSystem(bias, masters, self.pencil.damping(frequency), parameters)
        self.result = dpim.linear_part(self.system, len(parameters), request.drive_ratio * frequency, request.style)
        self._check_drive(masters.right[0].real)
        self.seconds = {"rom": time.perf_counter() - self._began, "error": 0.0}
        self._stored = checkpoint._load(self.result, self._labels, self.comm) if checkpoint else None

    def model(self, order: int, forcing_order: int, judged: bool = True) -> ReducedModel:
        """The model of these orders. Only the terms that are missing are computed."""
        own = self.request.truncation(order, forcing_order)
        start = time.perf_counter()
        self._watch(order * max(self.result.drive, *np.abs(self.system.eigenvalues)))
        self._grow([own])
        middle = time.perf_counter()
        if judged:
            self._grow(dpim.judging_truncations(own))
        self.seconds["error"] += (judging := time.perf_counter() - middle)
        model = self._model(own)
        self.seconds["rom"] += time.perf_counter() - start - judging
        return replace(model, provenance={**model.provenance, "seconds": dict(self.seconds)})

    def _grow(self, truncations: list[dpim.Truncation]) -> None:
        if not truncations:
            return
        if self._stored is not None:
            wanted = dpim.Monomials.of(self.result.monomials.coordinates, truncations)
            both = dpim.Monomials(wanted.coordinates, np.vstack([wanted.exponents, self.result.monomials.exponents]))
            resumed = self._stored.on(both)
            if resumed.solved[both.index(self.result.monomials.exponents)].all():
                self.result = resumed
                if resumed.solved.all():
                    return
        degrees = dpim.extend(self.system, self.result, truncations)
        for result in degrees:
            self.result = result
            if self.checkpoint and self.comm.bcast(time.perf_counter() - self._began >= self.checkpoint.after):
                self.checkpoint._save(self.result, self._labels, self.comm)

    def _model(self, own: dpim.Truncation) -> ReducedModel:
        problem, result, readings = self.problem, self.result, self.problem._assembler.readings
        listed = [*readings.outputs.values(), *readings.charges.values()]
        series = self.system.outputs(listed, result.monomials, result.mapping)
        outputs = iter(Output(row, each.unit) for row, each in zip(series, listed, strict=True))
        unknowns = self.system.unknowns(result.mapping)
        frequencies, duals = self._watched_modes()
        coordinates = result.monomials.unfold(products(unknowns[:, : self.pencil.size], duals, self.comm)).T
        parameters = tuple(each for each, _ in self.request.parameters)
        return ReducedModel(
            monomials=result.monomials,
            dynamics=self.comm.bcast(result.dynamics[:, : len(self.request.masters)].copy()),
            order=own.order,
            forcing_order=own.forcing_order,
            style=result.style,
            masters=tuple(int(each) for each in self.request.masters),
            drive_frequency=self.comm.bcast(result.drive / (2 * np.pi)),
            probes={name: next(outputs) for name in readings.outputs},
            inputs={name: Signal(each._level, each.ac, each.phase, each.unit) for name, each in problem.inputs.items()},
            charges={name: next(outputs) for name in readings.charges},
            capacitance=self._capacitance,
            parameters=parameters,
            mode_frequencies=tuple(self.comm.bcast(frequencies).tolist()),
            mode_coordinates=tuple(Output(row) for row in coordinates),
            provenance=self._provenance(),
            manifold=Fields(self.bias, result.monomials, unknowns, parameters),
        )

    @cached_property
    def _capacitance(self) -> Reals | None:
        return self.bias.capacitance()

    @cached_property
    def _labels(self) -> Array:
        labels = self.pencil.layout.labels
        return np.r_[scramble(labels[: self.pencil.size]), labels]

    def _provenance(self) -> dict[str, object]:
        layout, unknowns = self.pencil.layout, self.problem.unknowns
        sizes = dict(zip(layout.order, layout.largest(self.system.unknowns(self.system.modes[:1])), strict=True))
        mode_size = {
            name: float(next((sizes[k] for k in layout.order if unknowns[k].function is each.function), 0.0))
            for name, each in self.problem.outputs.items()
            if isinstance(each, PointValue)
        }
        return {
            "version": metadata.version("emrom-fenicsx"),
            "dofs": self.problem.dofs,
            "unknowns": [each.name for each in unknowns],
            "mode_size": {name: size for name, size in mode_size.items() if size},
        }

    def _scales(self, modes: Array) -> Reals:
        """|z| = 1 is a round displacement that suits the device. With unit modal mass, high orders overflow in SI."""
        largest = np.abs(modes[:, self.pencil.moving]).max(axis=1, initial=0.0)
        self.comm.Allreduce(MPI.IN_PLACE, largest, MPI.MAX)
        return 10 ** np.floor(np.log10(self.pencil.layout.extent / 299)) / largest

    def _watch(self, highest: float) -> None:
        """Have the pencil's coarse modes reach past the highest harmonic."""
        most = min(_WATCHED_MODES, self.pencil.modes_available)
        while len(squares := self.pencil.coarse().squares) < most and squares.max() < (1.2 * highest) ** 2:
            self.pencil.coarse(min(2 * len(squares), most))

    def _watched_modes(self) -> tuple[Reals, Reals]:
        """Their frequencies, and the rows that give their coordinates. Those above the masters are Ritz pairs."""
        coarse, known = self.pencil.coarse(), len(self.pairs.eigenvalues)
        squares, mix = coarse.ritz()
        frequencies, duals = np.sqrt(np.abs(squares)), np.linalg.solve(mix.T, coarse.left_mass)
        frequencies[:known] = np.abs(self.pairs.eigenvalues)
        duals[:known] = algebra.multiply(self.pencil.mass, self.pairs.left.real, transpose=True)
        return frequencies / (2 * np.pi), duals

    def _check_drive(self, mode: Reals) -> None:
        """In a balanced device the static forces cancel, and only the drive's shows an error in them."""
        bias = self.bias
        levels = bias.levels + [each.ac * np.cos(each.phase - np.pi / 5) for each in self.problem.inputs.values()]
        if self.problem.cross_checks and (levels != bias.levels).any():
            known = disagreements(bias, bias.values)
            driven = State(self.problem, relax(bias._tangent, levels), levels)
            for number, message in disagreements(driven, mode, bias).items():
                if number not in known:
                    warn(message)

    def _check_masters(self) -> None:
        frequencies = np.sqrt(np.abs(self.pencil.coarse().ritz()[0]))
        for master in self.request.masters:
            eigenvalue = self.pairs.eigenvalues[master - 1]
            if master > self.pairs.exact or eigenvalue.imag <= 0:
                raise InputError(f"Mode {master} is too heavily damped to be a master. Lower the damping.")
            for twin in np.flatnonzero(np.abs(frequencies / frequencies[master - 1] - 1) < 1e-4) + 1:
                if twin not in self.request.masters:
                    message = f"Modes {master} and {twin} have one frequency, and can mix. Add {twin} to the masters."
                    if not eigenvalue.real:
                        raise InputError(message)
                    warn(message)
