"""A problem linearised at one state: all that solvers, the extraction and the analyses need of its tangent."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from petsc4py import PETSc

from ...arrays import Array, Complexes, Integers, Mask, Reals
from ...linalg.batches import multiply
from ..discrete.discretisation import Discretisation
from .coarse import Band, CoarseModes, CoarseSpace, coarse_space, compute_coarse_modes
from .distortion import OtherExtension
from .elimination import Elimination
from .factor_cache import FactorCache
from .first_order import FirstOrder
from .lagging import CoarseFields, Lagging, coarse_fields
from .softening import Softening, largest_softening
from .tangent import Tangent
from .two_level import Border, TwoLevel, respond_on_one_level
from .updating import updated_modes

COARSE_MODES = 12
"""With this many coarse modes, GMRES takes two or three iterations."""

_HOLDING_INERTIA, _HELD_TOLERANCE = 1e8, 1e-9
# From so many unknowns on, by the dimension of the mesh, a tangent with its factors takes about two gigabytes.
_LARGE_UNKNOWNS = {2: 800_000, 3: 300_000}


@dataclass(frozen=True, eq=False)
class Eigenpairs:
    """λ with Im λ ≥ 0, whole right eigenvectors, and the primary part of the left ones, with left · M · right ≈ I."""

    eigenvalues: Complexes
    right: Array
    left: Array
    numbers: Integers
    """The number of each, counted from 1 at the bottom of the spectrum."""
    is_exact: Mask
    """Whether each has its damped eigenvectors. A heavily damped mode has those without damping."""
    ratios: Reals
    """The damping ratio 1/2Q of each. Above 1 the mode is overdamped, and its λ is the geometric mean of two roots."""

    @classmethod
    def joined(cls, parts: Sequence["Eigenpairs"]) -> "Eigenpairs":
        """Return the pairs of all parts, one part after another."""
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def take(self, which: slice | Integers) -> "Eigenpairs":
        """Return some of the pairs."""
        return Eigenpairs(*(getattr(self, each.name)[which] for each in fields(self)))


class Linearisation:
    """The tangent K at a state, and solvers for aM + bC + K. Each part is made when first needed, and then kept."""

    def __init__(self, discretisation: Discretisation, values: Reals, levels: Reals) -> None:
        self.discretisation = discretisation
        self.layout = discretisation.layout
        self.comm = discretisation.comm
        self.tangent = Tangent(discretisation, values, levels)
        self.eigenpairs: dict[int, Eigenpairs] = {}
        """Each mode found so far, by its number, so that a reduction does not compute it again."""
        self.untold_doubts: dict[int, float] = {}
        """The share of each such mode's frequency that comes from a moving mesh, until the mode is first asked for."""
        self.bands: list[Band] = []
        """The coarse modes found so far above the lowest. `add_band` adds to them."""
        self.first_master = 1
        """The mode that a quality factor belongs to: the first master of the latest reduction, or else mode 1."""
        self.undamped_omegas: dict[int, float] = {}
        """The angular frequency without damping of each mode found so far."""
        self.quality_omega = 0.0
        """The angular frequency that the quality factor in `eigenpairs` belongs to, unless they are kept undamped."""
        self.modal_fields: dict[CoarseModes, CoarseFields] = {}
        """The first-order fields on the estimated modes of each band."""
        self._coarse_fields: tuple[CoarseSpace, CoarseFields] | None = None
        self._coarse_modes: CoarseModes | None = None
        self._coarse_space: CoarseSpace | None = None

    @cached_property
    def elimination(self) -> Elimination:
        """The equations on the primary unknowns."""
        return Elimination(self.tangent)

    @cached_property
    def factors(self) -> FactorCache:
        """The factorisations of the shifted elastic tangent."""
        return FactorCache(self.elimination)

    @cached_property
    def first_order(self) -> FirstOrder | None:
        """The unknowns without mass that the damping acts on, if there are any."""
        return FirstOrder.of(self.elimination)

    @cached_property
    def softening(self) -> Softening | None:
        """The motion that the coupling softens most, if it is apart from the elastic tangent and softens any."""
        return largest_softening(self.elimination, self.factors.get())

    @cached_property
    def other_extension(self) -> OtherExtension | None:
        """The same state under another extension, if the problem has a moving mesh."""
        return OtherExtension.of(self.tangent)

    @cached_property
    def modes_available(self) -> int:
        """The number of modes that there are at most. It falls where a search finds that constraints leave fewer."""
        return self.comm.allreduce(len(self.elimination.moving))

    def release_other_extension(self) -> None:
        """Free the matrices and the factors of the other extension. They are made again when needed."""
        vars(self).pop("other_extension", None)

    def release_if_large(self) -> None:
        """Free the matrices and the factors if they take gigabytes. They are made again when needed, and modes stay."""
        if self.layout.global_size < _LARGE_UNKNOWNS.get(self.discretisation.statement.mesh.topology.dim, np.inf):
            return
        for name in ("elimination", "factors", "first_order", "other_extension"):
            vars(self).pop(name, None)
        self.tangent = Tangent(self.discretisation, self.tangent.values, self.tangent.levels)

    def coarse_modes(self, count: int = COARSE_MODES) -> CoarseModes:
        """Return at least the `count` lowest modes of the elastic tangent, or all that are available."""
        count = min(count, self.modes_available)
        if self._coarse_modes is None or len(self._coarse_modes.omega_squared) < count:
            self._coarse_modes = compute_coarse_modes(self.elimination, self.factors.get(), count)
            self._coarse_space = None
            if len(self._coarse_modes.omega_squared) < count:
                self.modes_available = len(self._coarse_modes.omega_squared)
        return self._coarse_modes

    def update_modes(self, earlier: CoarseModes) -> bool:
        """Take the coarse modes from those of a nearby state, and return whether that could be done.

        They are good for the lowest frequencies, and not as a start for the exact modes.
        """
        self._coarse_modes = updated_modes(self.elimination, self.factors.get(), earlier)
        return self._coarse_modes is not None

    def with_extension(self, discretisation: Discretisation) -> "Linearisation":
        """Return the linearisation at the same state under another extension. It shares what stays the same."""
        other = Linearisation(discretisation, self.tangent.values, self.tangent.levels)
        other.tangent = self.tangent.with_extension(discretisation)
        if self.elimination.eliminates:
            other.factors.share(self.factors)
        return other

    def coarse_space(self, count: int = COARSE_MODES) -> CoarseSpace:
        """Return at least the `count` lowest modes of the elastic tangent, together with those of the bands."""
        lowest = self.coarse_modes(count)
        if self._coarse_space is None:
            self._coarse_space = coarse_space([lowest, *(band.modes for band in self.bands)])
        return self._coarse_space

    def add_band(self, band: Band) -> None:
        """Keep a band, whose modes then precondition the solves too."""
        self.bands.append(band)
        self._coarse_space = None

    def solve_real(
        self, load: Reals, tolerance: float, a: float = 0.0, b: float = 0.0, damping: PETSc.Mat | None = None
    ) -> Reals:
        """Return (aM + bC + K)⁻¹ times a whole vector. It needs no modes, which suits a short-lived tangent."""
        if not self.comm.allreduce(np.count_nonzero(load)):
            return np.zeros_like(load)
        elimination, loads = self.elimination, load[None]
        factor = self.factors.get(a, b if damping else 0.0, damping)
        fields = self.first_order if b else None
        if not fields:
            return respond_on_one_level(elimination, factor, loads, tolerance)[0]

        lagging = Lagging(fields, [], np.array([b]), None, elimination.size, False, tolerance)
        others, only = lagging.condensed(loads), np.array([0])
        whole = respond_on_one_level(
            elimination, factor, others, tolerance, lambda x: lagging.apply(x, x[:, :0], only)[0]
        )
        solution = whole[:, : elimination.size]
        whole[:, fields.entries] = lagging.values(solution, solution[:, :0], loads)
        return whole[0]

    def solve(
        self,
        loads: Array,
        sigma: Array,
        damping: PETSc.Mat | None = None,
        border: Border | None = None,
        transpose: bool = False,
        tolerance: float = 1e-9,
    ) -> Array:
        """Return (σ²M + σC + K)⁻¹ times primary vectors, each with its own σ. A border's unknowns follow each one.

        First-order fields follow as they do at rest.
        """
        return self._systems(sigma, damping, border, transpose, tolerance, None).solve(loads, tolerance)

    def _systems(
        self,
        sigma: Array,
        damping: PETSc.Mat | None,
        border: Border | None,
        transpose: bool,
        tolerance: float,
        lagging: Lagging | None,
    ) -> TwoLevel:
        space, lowest = self.coarse_space(), self.coarse_modes()
        shifts, factors = self.factors.near((sigma**2).real, space.omega_squared, lowest.omega_squared, tolerance)
        return TwoLevel(self.elimination, shifts, factors, space, sigma, damping, border, transpose, lagging)

    def respond(
        self,
        loads: Array,
        sigma: Array,
        damping: PETSc.Mat | None,
        border: Border | None = None,
        transpose: bool = False,
        tolerance: float = 1e-9,
        is_settled: Mask | bool = False,
    ) -> tuple[Array, Array]:
        """Return (σ²M + σC + K)⁻¹ times whole vectors, and the unknowns of a border whose vectors have `reach`.

        In a system that `is_settled`, the first-order fields follow as they do at rest.
        """
        elimination, fields = self.elimination, self.first_order
        lagging, others = None, loads
        if fields:
            rates = np.where(is_settled, 0, sigma)
            lagging = Lagging(fields, self._fields_on_modes(), rates, border, elimination.size, transpose, tolerance)
            others = lagging.condensed(loads)
            border = lagging.border
        condensed, response = elimination.condense_and_respond(others, transpose)
        systems = self._systems(sigma, damping, border, transpose, tolerance, lagging)
        solution, followers = systems.solve_with_followers(condensed, tolerance)
        primary, of_border = np.hsplit(solution, [elimination.size])
        whole = np.hstack([primary, followers + response])
        if fields and lagging:
            whole[:, fields.entries] = lagging.values(primary, of_border, loads)
        return whole, of_border

    @property
    def reach(self) -> int:
        """The number of leading entries of a whole vector that M and C may act on."""
        return self.layout.size if self.first_order else self.elimination.size

    def inertia(self, vectors: Array, transpose: bool = False) -> Array:
        """Return M times primary or longer vectors, as far as the `reach`."""
        size = self.elimination.size
        result = np.zeros((len(vectors), self.reach), dtype=vectors.dtype)
        result[:, :size] = multiply(self.elimination.mass, vectors[:, :size], transpose)
        return result

    def damp(self, vectors: Array, damping: PETSc.Mat | None, transpose: bool = False) -> Array:
        """Return C times vectors, as far as the `reach`. `damping` is its part between the entries with mass."""
        fields, size = self.first_order, self.elimination.size
        result = fields.damp(vectors, transpose) if fields else np.zeros_like(vectors[:, :size])
        if damping is not None:
            result[:, :size] += multiply(damping, vectors[:, :size], transpose)
        return result

    def whole(self, primary: Array, sigma: Array, transpose: bool = False) -> Array:
        """Return the whole vectors of free motions with the rates σ, given their entries with mass in primary ones."""
        whole, fields = self.elimination.complete(primary, transpose=transpose), self.first_order
        if fields:
            whole = whole.astype(complex)
            whole[:, fields.entries] = fields.follow(primary, sigma, transpose=transpose)
        return whole

    def _fields_on_modes(self) -> CoarseFields:
        space = self.coarse_space()
        if self._coarse_fields is None or self._coarse_fields[0] is not space:
            assert self.first_order
            self._coarse_fields = space, coarse_fields(self.first_order, space)
        return self._coarse_fields[1]

    def held_still(self, levels: Reals, wanted: Sequence[int] | None = None) -> Reals:
        """Return the state just after a jump to other inputs, which only the unknowns without mass follow at once.

        It is exact where their equations are linear in them, as a potential's is. A first-order field cannot jump.
        Given the `wanted` unknowns, those that only follow from them may be left as they are.
        """
        elimination, fields = self.elimination, self.first_order
        is_held = fields.has_rate.copy() if fields else np.zeros(self.layout.size, dtype=bool)
        if wanted is not None and not elimination.may_be_constrained:
            needed = [k for group in self.layout.groups if not set(group).isdisjoint(wanted) for k in group]
            is_held[self.layout.span(self.layout.primary + needed).stop :] = True
        values = self.relaxed(levels, is_held)
        if elimination.may_be_constrained:
            # So large an inertia holds the rest, and unlike a constraint it leaves the multipliers their equations.
            inertia = _HOLDING_INERTIA * self._top_of_spectrum()
            load = -self.discretisation.residual(values, levels)
            change = self.solve_real(load, _HELD_TOLERANCE, a=inertia, b=np.sqrt(inertia))
            change[elimination.moving] = 0
            values += change
        return values

    def _top_of_spectrum(self) -> float:
        """Return about the highest ω². Where multipliers carry all the stiffness, only the modes can tell it."""
        return self.elimination.highest_omega_squared or float(np.abs(self.coarse_modes().omega_squared).max())

    def relaxed(self, levels: Reals, is_held: Mask | None = None, start: Reals | None = None) -> Reals:
        """Return the state, or a `start` near it, after a Newton step of each auxiliary group in turn at some inputs.

        That solves for a potential exactly. Newton's method diverges from the bare lifting of the voltages. A group
        that has an entry which `is_held` stays as it is.
        """
        values = (self.tangent.values if start is None else start).copy()
        for number, group in enumerate(self.layout.groups):
            span = self.layout.span(group)
            if is_held is not None and self.comm.allreduce(np.count_nonzero(is_held[span])):
                continue
            load = self.discretisation.residual(values, levels, group)[None, span]
            if self.comm.allreduce(np.count_nonzero(load)):
                values[span] -= self.tangent.solver(number).solve(load)[0]
        return values
