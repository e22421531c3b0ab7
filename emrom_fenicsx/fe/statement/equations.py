"""Bring the ways in which users write a system into one: terms, each with the unknowns whose rows it enters."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import ufl
from dolfinx import fem
from ufl import Form
from ufl.algorithms import expand_derivatives, extract_arguments, extract_coefficients
from ufl.algorithms.analysis import extract_constants
from ufl.core.expr import Expr

from ...errors import InputError
from .declarations import Link, Unknown
from .degrees import may_be_nonlinear
from .measures import Integral, integrals_of
from .statement import Statement, unknown_named

Leaf: TypeAlias = fem.Function | fem.Constant
"""What holds the numbers in an expression."""


@dataclass(frozen=True, eq=False)
class Term:
    """Integrals that are linear in a test function of `space`. `rows` are the unknowns whose equations they enter."""

    integrals: list[Integral]
    space: fem.FunctionSpace
    rows: tuple[int, ...]
    elastic: bool = False


def residual_terms(statement: Statement) -> list[Term]:
    """Return the residual as terms. Integrals that several equations share come once, and the elastic part apart."""
    equations = _equations(statement)
    for equation, unknown in zip(equations, statement.unknowns, strict=True):
        if not isinstance(equation, Link):
            _check_test_function(equation, unknown)
    spaces = [each.function.function_space for each in statement.unknowns]
    integrals = [[] if isinstance(each, Link) else list(each.integrals()) for each in equations]
    terms = []
    for row, form in _elastic_forms(statement).items():
        elastic = _without_parts(form).integrals()
        terms.append(Term(resolve(statement, elastic), spaces[row], (row,), elastic=True))
        others = _without_elastic(integrals[row], elastic)
        integrals = [others if each is equations[row] else own for each, own in zip(equations, integrals, strict=True)]
    for rows, shared in _by_rows(integrals).items():
        terms.append(Term(resolve(statement, shared), spaces[rows[0]], rows))
    return [term for term in terms if term.integrals]


def links_of(statement: Statement) -> dict[int, Link]:
    """Return the equations that are links, by the position of their unknown."""
    residual = statement.residual if isinstance(statement.residual, Sequence) else ()
    return {k: each for k, each in enumerate(residual) if isinstance(each, Link)}


def _elastic_forms(statement: Statement) -> dict[int, Form]:
    """Return the elastic part of each equation that has one, by the position of its unknown."""
    given = statement.elastic
    if not isinstance(given, Mapping):
        return {} if given is None else {0: given}
    forms = {statement.unknowns.index(unknown_named(statement, name)): form for name, form in given.items()}
    if 0 not in forms:
        raise InputError(f'`elastic` must have a form for the first unknown, "{statement.unknowns[0].name}".')
    return forms


def _by_rows(equations: Sequence[Sequence[ufl.Integral]]) -> dict[tuple[int, ...], list[ufl.Integral]]:
    """Return the integrals by the equations that they are in. Adding forms keeps their integrals the same objects."""
    found: dict[tuple[int, int], tuple[ufl.Integral, list[int]]] = {}
    for row, integrals in enumerate(equations):
        repeats: Counter[int] = Counter()
        for integral in integrals:
            repeats[id(integral)] += 1
            _, rows = found.setdefault((id(integral), repeats[id(integral)]), (integral, []))
            rows.append(row)
    groups: dict[tuple[int, ...], list[ufl.Integral]] = {}
    for integral, rows in found.values():
        groups.setdefault(tuple(rows), []).append(integral)
    return groups


def bilinear_blocks(statement: Statement, form: Form, what: str) -> dict[tuple[int, int], list[Integral]]:
    """Return the blocks of a mass or a damping form, by the positions of their test and trial unknowns."""
    if not isinstance(form, Form) or len({each.number() for each in form.arguments()}) != 2:
        raise InputError(f"The {what} must be a bilinear form, such as rho * inner(trial, test) * dx.")
    if varies(statement, [each.integrand() for each in form.integrals()]):
        raise InputError(f"The {what} depends on an unknown or an input. It must be constant.")
    if not _has_parts(form):
        row, column = (_unknown_of(statement, each, what) for each in form.arguments())
        return {(row, column): resolve(statement, form.integrals())}
    return {
        (i, j): resolve(statement, _without_parts(block).integrals())
        for i, row in enumerate(ufl.extract_blocks(form))
        for j, block in enumerate(row)
        if block is not None and not block.empty()
    }


def _unknown_of(statement: Statement, argument: ufl.Argument, what: str) -> int:
    """Return the position of the unknown in whose space a test or trial function is. The first has priority."""
    spaces = [each.function.function_space for each in statement.unknowns]
    found = [k for k, space in enumerate(spaces) if space is argument.ufl_function_space()]
    if len(found) > 1 and found[0]:
        names = " and ".join(f'"{statement.unknowns[k].name}"' for k in found)
        raise InputError(
            f"The {what} could act on either of {names}, which share a space. Give each its own, with `space.clone()`."
        )
    if not found and argument.ufl_element() != spaces[0].ufl_element():
        raise InputError(f"The {what} has a test or trial function of a space that no unknown lives in.")
    return found[0] if found else 0


def resolve(statement: Statement, integrals: Iterable[ufl.Integral]) -> list[Integral]:
    """Return UFL's integrals with their meshes, entities and quadrature rules written out."""
    return integrals_of(integrals, [each.function.function_space.mesh for each in statement.unknowns])


def derivative(
    integrals: Iterable[Integral], functions: Sequence[fem.Function], directions: Sequence[Expr]
) -> list[Integral]:
    """Return the Gateaux derivative in some functions, without the integrals for which it vanishes."""
    found = []
    for integral in integrals:
        present = {id(each) for each in extract_coefficients(integral.integrand)}
        partials = [
            ufl.derivative(integral.integrand, function, direction)
            for function, direction in zip(functions, directions, strict=True)
            if id(function) in present
        ]
        integrand = expand_derivatives(sum(partials, ufl.classes.Zero()))
        if extract_arguments(integrand):
            found.append(replace(integral, integrand=integrand))
    return found


def varies(statement: Statement, expressions: Iterable[Expr]) -> bool:
    """Return whether any of the expressions holds an unknown or an input."""
    return not _variable_ids(statement).isdisjoint(leaves(expressions))


def is_affine(statement: Statement, term: Term) -> bool:
    """Return whether a term is a constant matrix times the unknowns, plus a load that no input changes."""
    integrands = [each.integrand for each in term.integrals]
    has_inputs = any(id(each.constant) in leaves(integrands) for each in statement.inputs.values())
    return not has_inputs and not any(may_be_nonlinear(each, _variable_ids(statement)) for each in integrands)


def data_of(statement: Statement, expressions: Iterable[Expr]) -> list[Leaf]:
    """Return the functions and constants of the expressions that are neither unknowns nor inputs."""
    variable = _variable_ids(statement)
    return [leaf for key, leaf in leaves(expressions).items() if key not in variable]


def leaves(expressions: Iterable[Expr]) -> dict[int, Leaf]:
    """Return the functions and constants of the expressions by their `id`, since UFL gives == another meaning."""
    return {id(leaf): leaf for each in expressions for leaf in [*extract_coefficients(each), *extract_constants(each)]}


def _variable_ids(statement: Statement) -> set[int]:
    unknowns = {id(function) for each in statement.unknowns for function in (each.function, *each.added_to)}
    return unknowns | {id(each.constant) for each in statement.inputs.values()}


def _equations(statement: Statement) -> Sequence[Form | Link]:
    """Return one form for each unknown. A form that was given twice is still one object."""
    residual, count = statement.residual, len(statement.unknowns)
    if isinstance(residual, Form):
        residual = ufl.extract_blocks(residual) if _has_parts(residual) else [residual]
    if not isinstance(residual, Sequence) or len(residual) != count or any(each is None for each in residual):
        raise InputError(f"The residual must be a UFL form with one equation for each of the {count} unknowns.")
    plain = {id(each): each if isinstance(each, Link) else _without_parts(each) for each in residual}
    return [plain[id(each)] for each in residual]


def _check_test_function(equation: Form, unknown: Unknown) -> None:
    arguments = equation.arguments()
    if len(arguments) != 1 or arguments[0].ufl_element() != unknown.function.function_space.ufl_element():
        raise InputError(
            f'The equation of "{unknown.name}" must be linear in one test function of that unknown\'s space, '
            "and have no trial function."
        )


def _without_elastic(integrals: Sequence[ufl.Integral], elastic: Sequence[ufl.Integral]) -> list[ufl.Integral]:
    elastic_integrands = [each.integrand() for each in elastic]
    others = [each for each in integrals if each.integrand() not in elastic_integrands]
    if len(others) + len(elastic) != len(integrals):
        raise InputError("`elastic` must be a form that was added, as it is, to its equation.")
    return others


def _has_parts(form: Form) -> bool:
    """Return whether a form's arguments come from a `ufl.MixedFunctionSpace`."""
    return any(each.part() is not None for each in form.arguments())


def _without_parts(form: Form) -> Form:
    """Return one block of a form on a `ufl.MixedFunctionSpace`, with plain test and trial functions."""
    if not isinstance(form, Form):
        raise InputError(
            f"Expected a UFL form, but got {type(form).__name__}. Pass forms before fem.form compiles them."
        )
    if not _has_parts(form):
        return form
    plain = {each: ufl.Argument(each.ufl_function_space(), each.number()) for each in form.arguments()}
    return ufl.replace(form, plain)
