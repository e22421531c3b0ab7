"""A Numba type for one value in each of several cells, which compiles to vector instructions.

Numba vectorises a loop, but keeps its sums in memory. With this type they stay in registers.
Compiled code makes such values with `load` and `splat`, combines them with `+`, `-`, `*` and `fma`, and keeps
them with `store`.

Each intrinsic below receives the Numba types of its arguments. It returns its signature, and a function that emits
its LLVM instructions.
"""

import operator
from collections.abc import Callable, Sequence

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, models, overload, register_model

from .instructions import WIDTH

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)

# In bytes. A row is promised only the alignment of one number, so that any array can be read.
_ALIGNMENT = 8

_Arguments = Sequence[ir.Value]
_Definition = tuple[Signature, Callable[[BaseContext, ir.IRBuilder, Signature, _Arguments], ir.Value]]


class _LanesType(types.Type):
    """The Numba type of WIDTH numbers of double precision."""

    def __init__(self) -> None:
        super().__init__(name=f"Lanes{WIDTH}")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """It tells Numba to hold such a value as an LLVM vector."""

    def __init__(self, manager: DataModelManager, numba_type: _LanesType) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _row_address(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Arguments) -> ir.Value:
    """Return the address of a row, for a call whose first two arguments are an array and the row's number."""
    array, row = arguments[:2]
    first_number = context.make_array(signature.args[0])(context, builder, array).data
    first_row = builder.bitcast(first_number, _VECTOR.as_pointer())
    return builder.gep(first_row, [row])


@intrinsic
def load(_: Context, array: types.Array, row: types.Integer) -> _Definition:
    """Return a row of a contiguous array of shape (n, WIDTH). Bounds are not checked."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Arguments) -> ir.Value:
        address = _row_address(context, builder, signature, arguments)
        return builder.load(address, typ=_VECTOR, align=_ALIGNMENT)

    return _LANES(array, types.intp), emit


@intrinsic
def store(_: Context, array: types.Array, row: types.Integer, value: _LanesType) -> _Definition:
    """Write a value to a row of a contiguous array of shape (n, WIDTH). Bounds are not checked."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Arguments) -> ir.Value:
        address = _row_address(context, builder, signature, arguments)
        builder.store(arguments[2], address, align=_ALIGNMENT)
        return context.get_dummy_value()

    return types.void(array, types.intp, _LANES), emit


@intrinsic
def splat(_: Context, number: types.Float) -> _Definition:
    """Return the value that has one number in every lane."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Arguments) -> ir.Value:
        lane = ir.IntType(32)
        in_first_lane = builder.insert_element(ir.Constant(_VECTOR, None), arguments[0], lane(0))
        all_from_first_lane = ir.Constant(ir.VectorType(lane, WIDTH), None)
        return builder.shuffle_vector(in_first_lane, in_first_lane, all_from_first_lane)

    return _LANES(types.float64), emit


@intrinsic
def fma(_: Context, a: _LanesType, b: _LanesType, c: _LanesType) -> _Definition:
    """Return a b + c, in one instruction where the processor has it."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Arguments) -> ir.Value:
        function_type = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR, _VECTOR])
        function = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.fmuladd.v{WIDTH}f64")
        _require_known_intrinsic(function)
        return builder.call(function, arguments)

    return _LANES(_LANES, _LANES, _LANES), emit


def _require_known_intrinsic(function: ir.Function) -> None:
    """Raise an error if LLVM does not know a declared function as one of its intrinsics.

    LLVM would take it for an external function, and the process would die for want of it. A known intrinsic is
    told by the attributes that LLVM gives to its declaration.
    """
    module = binding.parse_assembly(str(function))
    if not any(list(declared.attributes) for declared in module.functions):
        raise NotImplementedError(f"LLVM has no intrinsic {function.name}")


def _define_operator(python_operator: Callable[..., object], instruction: Callable[..., ir.Value]) -> None:
    """Make a binary operator act lane by lane, through a method of `ir.IRBuilder`."""

    @intrinsic
    def apply(_: Context, a: _LanesType, b: _LanesType) -> _Definition:
        def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: _Arguments) -> ir.Value:
            return instruction(builder, *arguments)

        return _LANES(_LANES, _LANES), emit

    # Numba wants the same parameters on both functions, annotations included, so neither has any.
    overload(python_operator)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _LANES else None)


_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
