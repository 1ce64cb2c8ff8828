"""The compiled form of `lanes.py`: LLVM's vectors, which it maps to the processor's registers."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core.typing.templates import ConcreteTemplate
from numba.extending import lower_builtin, models, register_model

from gnss_stf.compiled import lanes
from gnss_stf.compiled.lanes import LANES

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    pass


_LANES, _MATRIX = _LanesType("lanes"), types.float64[:, ::1]


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(builder: Any, matrix: Any, row: Any, first: Any) -> Any:
    width = builder.extract_value(matrix.shape, 1)
    start = builder.gep(matrix.data, [builder.add(builder.mul(row, width), first)])
    return builder.bitcast(start, _VECTOR.as_pointer())


def _emit_load(builder: Any, *place: Any) -> Any:
    return builder.load(_address(builder, *place), align=8)


def _emit_store(builder: Any, matrix: Any, row: Any, first: Any, value: Any) -> None:
    builder.store(value, _address(builder, matrix, row, first), align=8)


def _shuffle(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.VectorType(_INDEX, LANES)(order))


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


def _function_type(emit: Callable[..., Any], signature: Any) -> Any:
    """Return the type of a function for which `emit(builder, *arguments)` writes the code."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        arguments = [
            context.make_array(kind)(context, builder, value) if kind == _MATRIX else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *arguments)

    class Template(ConcreteTemplate):
        key, cases = emit, (signature,)

    lower_builtin(emit, *signature.args)(lower)
    return types.Function(Template)


TYPES: dict[Any, Any] = {
    lanes.load: _function_type(_emit_load, _LANES(_MATRIX, types.intp, types.intp)),
    lanes.store: _function_type(_emit_store, types.none(_MATRIX, types.intp, types.intp, _LANES)),
    lanes.spread: _function_type(_emit_spread, _LANES(types.float64)),
    lanes.product: _function_type(_emit_product, _LANES(_LANES, _LANES)),
    lanes.add_product: _function_type(_emit_add_product, _LANES(_LANES, _LANES, _LANES)),
    lanes.sum_of: _function_type(_emit_sum, types.float64(_LANES)),
}
