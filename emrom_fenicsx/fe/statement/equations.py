"""Bring the ways in which users write a system into one: terms, each with the unknowns whose rows it enters."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import ufl
from ufl.algorithms import expand_derivatives, extract_arguments, extract_coefficients
from ufl.algorithms.analysis import extract_constants

from ...errors import InputError
from .measures import Integral, integrals_of

if TYPE_CHECKING:
    from ..discrete.problem import Problem


@dataclass(frozen=True, eq=False)
class Term:
    """Integrals that are linear in a test function of `space`, and the unknowns whose equations they enter."""

    integrals: list[Integral]
    space: Any
    rows: tuple[int, ...]
    elastic: bool = False


def residual_terms(problem: "Problem") -> list[Term]:
    """The residual, with a form that serves several unknowns listed once, and the elastic part on its own."""
    equations = _equations(problem)
    sharing: dict[int, list[int]] = {}
    for k, equation in enumerate(equations):
        sharing.setdefault(id(equation), []).append(k)
    terms = []
    for rows in sharing.values():
        unknown, integrals = problem.unknowns[rows[0]], list(equations[rows[0]].integrals())
        space = unknown.function.function_space
        arguments = equations[rows[0]].arguments()
        if len(arguments) != 1 or arguments[0].ufl_element() != space.ufl_element():
            raise InputError(
                f'The equation of "{unknown.name}" must be linear in one test function of that unknown\'s space, '
                "and have no trial function."
            )
        if rows[0] == 0 and problem.elastic is not None:
            elastic = _without_parts(problem.elastic).integrals()
            integrands = [each.integrand() for each in elastic]
            others = [each for each in integrals if each.integrand() not in integrands]
            if len(others) + len(elastic) != len(integrals):
                raise InputError("`elastic` must be a form that was added, as it is, to the first equation.")
            terms.append(Term(resolve(problem, elastic), space, (0,), elastic=True))
            integrals = others
        terms.append(Term(resolve(problem, integrals), space, tuple(rows)))
    return [term for term in terms if term.integrals]


def _equations(problem: "Problem") -> Sequence[Any]:
    residual, count = problem.residual, len(problem.unknowns)
    if isinstance(residual, ufl.Form):
        residual = ufl.extract_blocks(residual) if _has_parts(residual) else [residual]
    if not isinstance(residual, Sequence) or len(residual) != count or any(each is None for each in residual):
        raise InputError(f"The residual must be a UFL form with one equation for each of the {count} unknowns.")
    plain = {id(each): _without_parts(each) for each in residual}
    return [plain[id(each)] for each in residual]


def bilinear_blocks(problem: "Problem", form: Any, what: str) -> dict[tuple[int, int], list[Integral]]:
    """The blocks of a mass or damping form, by the positions of their test and trial unknowns."""
    if not isinstance(form, ufl.Form) or len({each.number() for each in form.arguments()}) != 2:
        raise InputError(f"The {what} must be a bilinear form, such as rho * inner(trial, test) * dx.")
    if varies(problem, [each.integrand() for each in form.integrals()]):
        raise InputError(f"The {what} depends on an unknown or an input. It must be constant.")
    blocks = ufl.extract_blocks(form) if _has_parts(form) else [[form]]
    return {
        (i, j): resolve(problem, _without_parts(block).integrals())
        for i, row in enumerate(blocks)
        for j, block in enumerate(row)
        if block is not None and not block.empty()
    }


def resolve(problem: "Problem", integrals: Iterable[Any]) -> list[Integral]:
    return integrals_of(integrals, [each.function.function_space.mesh for each in problem.unknowns])


def derivative(integrals: Iterable[Integral], functions: Sequence[Any], directions: Sequence[Any]) -> list[Integral]:
    """The Gateaux derivative, without the integrals for which it vanishes."""
    found = []
    for each in integrals:
        present = extract_coefficients(each.integrand)
        pairs = [pair for pair in zip(functions, directions, strict=True) if any(pair[0] is f for f in present)]
        total = sum((ufl.derivative(each.integrand, *pair) for pair in pairs), ufl.classes.Zero())
        integrand = expand_derivatives(total)
        if extract_arguments(integrand):
            found.append(replace(each, integrand=integrand))
    return found


def varies(problem: "Problem", integrands: Iterable[Any]) -> bool:
    """Whether any of the expressions holds an unknown or an input."""
    return not _moving(problem).isdisjoint(leaves(integrands))


def data_of(problem: "Problem", integrands: Iterable[Any]) -> list[Any]:
    """The functions and constants of the expressions that are neither unknowns nor inputs."""
    moving = _moving(problem)
    return [leaf for key, leaf in leaves(integrands).items() if key not in moving]


def leaves(integrands: Iterable[Any]) -> dict[int, Any]:
    """The functions and constants of the expressions, by `id`."""
    return {id(leaf): leaf for each in integrands for leaf in [*extract_coefficients(each), *extract_constants(each)]}


def _moving(problem: "Problem") -> set[int]:
    return {id(each.function) for each in problem.unknowns} | {id(each.constant) for each in problem.inputs.values()}


def _has_parts(form: Any) -> bool:
    return any(each.part() is not None for each in form.arguments())


def _without_parts(form: Any) -> Any:
    if not isinstance(form, ufl.Form):
        raise InputError(
            f"Expected a UFL form, but got {type(form).__name__}. Pass forms before fem.form compiles them."
        )
    if not _has_parts(form):
        return form
    return ufl.replace(
        form, {each: ufl.Argument(each.ufl_function_space(), each.number()) for each in form.arguments()}
    )
