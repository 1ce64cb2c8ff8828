"""Eight neighbours in a row of a matrix, which compiled code handles as one value.

The compiler vectorises only long loops well, and the filter's have 4 to 40 steps. LLVM maps these
values to whatever registers the processor has. A matrix must be C-ordered, of floats, and `padded`
in width, since nothing checks the bounds. Each function's body says what its compiled form does.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from gnss_stf.arrays import Floats

LANES = 8

Function = TypeVar("Function", bound=Callable[..., Any])

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    pass


_LANES, _MATRIX = _LanesType("lanes"), types.float64[:, ::1]


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def padded(count: int) -> int:
    """Round up to whole lanes."""
    return -(-count // LANES) * LANES


def _compiled_as(emit: Callable[..., Any], signature: Any) -> Callable[[Function], Function]:
    """Let compiled code call a function, for which `emit(builder, *arguments)` writes the code."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        arguments = [
            context.make_array(kind)(context, builder, value) if kind == _MATRIX else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *arguments)

    def register(function: Function) -> Function:
        type_callable(function)(lambda _: wraps(function)(lambda *arguments: signature))
        lower_builtin(function, *signature.args)(lower)
        return function

    return register


def _address(builder: Any, matrix: Any, row: Any, first: Any) -> Any:
    width = cgutils.unpack_tuple(builder, matrix.shape)[1]
    start = builder.gep(matrix.data, [builder.add(builder.mul(row, width), first)])
    return builder.bitcast(start, _VECTOR.as_pointer())


def _emit_load(builder: Any, *place: Any) -> Any:
    return builder.load(_address(builder, *place), align=8)


def _emit_store(builder: Any, matrix: Any, row: Any, first: Any, value: Any) -> None:
    builder.store(value, _address(builder, matrix, row, first), align=8)


def _shuffle(builder: Any, value: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.VectorType(_INDEX, LANES)(lanes))


def _emit_spread(builder: Any, number: Any) -> Any:
    return _shuffle(builder, builder.insert_element(_VECTOR(None), number, _INDEX(0)), [0] * LANES)


def _emit_product(builder: Any, left: Any, right: Any) -> Any:
    return builder.fmul(left, right, flags=["contract"])


def _emit_add_product(builder: Any, total: Any, left: Any, right: Any) -> Any:
    return builder.fadd(total, _emit_product(builder, left, right), flags=["contract"])


def _emit_sum(builder: Any, value: Any) -> Any:
    for step in (4, 2, 1):
        value = builder.fadd(value, _shuffle(builder, value, [k ^ step for k in range(LANES)]))
    return builder.extract_element(value, _INDEX(0))


@_compiled_as(_emit_load, _LANES(_MATRIX, types.intp, types.intp))
def load(matrix: Floats, row: int, first: int) -> Floats:
    return matrix[row, first : first + LANES].copy()


@_compiled_as(_emit_store, types.none(_MATRIX, types.intp, types.intp, _LANES))
def store(matrix: Floats, row: int, first: int, value: Floats) -> None:
    matrix[row, first : first + LANES] = value


@_compiled_as(_emit_spread, _LANES(types.float64))
def spread(number: float) -> Floats:
    return np.full(LANES, number)


@_compiled_as(_emit_product, _LANES(_LANES, _LANES))
def product(left: Floats, right: Floats) -> Floats:
    return left * right


@_compiled_as(_emit_add_product, _LANES(_LANES, _LANES, _LANES))
def add_product(total: Floats, left: Floats, right: Floats) -> Floats:
    return total + left * right


@_compiled_as(_emit_sum, types.float64(_LANES))
def sum_of(value: Floats) -> float:
    return float(value.sum())
