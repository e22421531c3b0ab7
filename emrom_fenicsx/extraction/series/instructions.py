"""What the kernel reads: its instructions, the monomials of a pass, and the cells that it runs on.

The kernel keeps a few series at a time, each in a numbered slot of its workspace. The structures of `kernel.c`
have the members of the classes below, in the same order.
"""

from typing import NamedTuple

from ...arrays import Integers, Reals

WIDTH = 8
"""The number of entities in a block. The kernel works on all of them at once, each in a lane of its own."""

# The kinds of instruction.
GATHER, SUM, PRODUCT, RECURRENCE, SCATTER = range(5)

# An instruction has its kind, its SLOT, whether it is WHOLE and MIRRORED, and the arguments A to D: see `Code`.
COLUMNS = 8

ABSENT = -1
"""It stands where there is no slot, no row of data, or no conjugate."""


class Code(NamedTuple):
    """The instructions that evaluate an integrand at one quadrature point.

    Each instruction acts on the series in its SLOT:

        GATHER      slot = Σ table[C + k] · local dof (A + k), for k < B
        SUM         slot = Σ over the terms from A to B of factor · data · slot; an ABSENT data or slot counts as 1
        PRODUCT     slot = slot A · slot B
        RECURRENCE  slot = F(slot A), given F′ or F as slot B, a scale as data C, and F's value as data D
        SCATTER     local test dof (A + k) += table[C + k] · slot, for k < B

    An instruction that is not WHOLE computes only the wanted monomials. A MIRRORED one also writes the coefficients
    of the conjugate monomials, which products read. A recurrence always does both.

    A recurrence finds y = F(x) degree by degree, from the series g in slot B:

        y_α = scale · Σ (p |β|/|α| + q) x_β g_γ,    over β + γ = α with β ≠ 0.

    That is Euler's operator applied to y′ = g x′, with (p, q) = (1, 0). For the power y = xʳ it is applied to
    x y′ = r y x′, with g = y, (p, q) = (r + 1, −1) and the scale 1/x₀.

    Attributes
    ----------
    instructions
        A row for each instruction.
    recurrence_weights
        The pair (p, q) for each instruction. Only recurrences read it.
    term_slots, term_data, term_factors
        The slot, the row of data and the factor of each term of the sums. A term with no slot comes last in its sum.
    slots
        The number of slots that the instructions use.
    once
        So many instructions at the start run only at an entity's first point. Their results serve for all points.
    """

    instructions: Integers
    recurrence_weights: Reals
    term_slots: Integers
    term_data: Integers
    term_factors: Reals
    slots: int
    once: int


class Plan(NamedTuple):
    """The monomials of one pass of the kernel, and how each is a product of two others.

    A series lists first the monomials that are computed, and then the conjugates of the given ones.

    Attributes
    ----------
    given
        The unknowns have coefficients for the monomials before this position.
    wanted
        The monomials from this position up to `computed` are the result.
    computed
        The number of monomials that are computed.
    size
        The number of monomials, with the conjugates.
    mirrors
        The position of each computed monomial's conjugate. It is ABSENT if that is not needed, or is the same.
    starts
        Monomial t is the product of each of `pairs[starts[t]:starts[t + 1]]`. The first of them is 1 · t.
    pairs
        The positions of the two factors of each pair.
    shares
        The first factor's part of the degree, |β|/|α|, for each pair.
    """

    given: int
    wanted: int
    computed: int
    size: int
    mirrors: Integers
    starts: Integers
    pairs: Integers
    shares: Reals


class Batch(NamedTuple):
    """Blocks of entities (cells or facets) that share their tables of basis functions.

    Attributes
    ----------
    tables
        The basis functions and their reference derivatives, by quadrature point and column.
    data
        What does not depend on the unknowns, by block, quadrature point, row and lane.
    equilibrium
        The values of the unknowns at the equilibrium, by block, local dof and lane.
    dofs
        The rows of the array of series to read, by block, local dof and lane.
    test_dofs
        The rows of the result to add to, by block, local test dof and lane.
    entities
        The number of entities. The lanes of the last block beyond it are padding.
    """

    tables: Reals
    data: Reals
    equilibrium: Reals
    dofs: Integers
    test_dofs: Integers
    entities: int
