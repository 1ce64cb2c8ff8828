"""Compile a kernel to machine code that runs without Numba.

Numba translates the kernel, inside an entry that reads its arguments from words, to LLVM's
intermediate code. That is optimised as a whole, and turned into an object file.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import numba
from llvmlite import binding, ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic

from gnss_stf.compiled import lane_instructions  # noqa: F401 (Numba must know them beforehand)
from gnss_stf.compiled.arguments import ArrayKind, Kind, RecordKind, TupleKind
from gnss_stf.compiled.dispatchers import alone, quietly
from gnss_stf.compiled.machine import ENTRY, MachineCode, target_machine

_NUMBERS: dict[Any, Any] = {bool: types.boolean, int: types.int64, float: types.float64}
_WORD, _DOUBLE = ir.IntType(64), ir.DoubleType()
_LARGE_BLOCKS = 80


@contextmanager
def _without_collector() -> Iterator[None]:
    """Compiling makes millions of objects and little garbage."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collector()
def build(function: Callable[..., Any], kind: Kind) -> MachineCode:
    """Compile a function for arguments of one kind."""
    argument_types, kernel, returned = _numba_type(kind), alone(function), []

    @intrinsic
    def read(_: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return _read(context, builder, argument_types, _places(builder, values[0]))

        return argument_types(address), emit

    @intrinsic
    def write(_: Any, address: Any, result: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
            returned.append(result)
            _write(context, builder, result, values[1], _places(builder, values[0]))

        return types.none(address, result), emit

    def entry(arguments_address: Any, result_address: Any) -> int:
        write(result_address, kernel(*read(arguments_address)))
        return 0

    whole, addresses = alone(entry), (types.voidptr, types.voidptr)
    with quietly():
        whole.compile(addresses)
    module = binding.parse_assembly(whole.inspect_llvm(addresses))
    _export_only(module, whole.overloads[addresses].fndesc.mangled_name)
    module.verify()
    machine = target_machine()
    _optimise(module, machine)
    if any(it.name.startswith("numba.dynamic.globals") for it in module.global_variables):
        raise ValueError("it holds addresses of this process, as of a very large constant")
    outside = (it.name for it in (*module.functions, *module.global_variables) if it.is_declaration)
    return MachineCode(
        name=function.__name__,
        imports=tuple(name for name in outside if not name.startswith("llvm.")),
        object_file=machine.emit_object(module),
        results=tuple(map(_number_kind, _members(returned[0]))),
        returns_tuple=isinstance(returned[0], types.BaseTuple),
    )


def _numba_type(kind: Kind) -> Any:
    if isinstance(kind, TupleKind):
        return types.BaseTuple.from_types(list(map(_numba_type, kind.members)), kind.of_class)
    if isinstance(kind, RecordKind):
        return numba.from_dtype(kind.dtype)
    if isinstance(kind, ArrayKind):
        element, layout = numba.from_dtype(kind.dtype), "C" if kind.is_c_ordered else "A"
        return types.Array(
            element, kind.ndim, layout, readonly=not kind.is_writeable, aligned=kind.is_aligned
        )
    return _NUMBERS[kind]


def _members(result: Any) -> list[Any]:
    if isinstance(result, types.BaseTuple):
        return list(result)
    return [] if result == types.none else [result]


def _number_kind(number: Any) -> type:
    for family, kind in ((types.Boolean, bool), (types.Integer, int), (types.Float, float)):
        if isinstance(number, family):
            return kind
    raise TypeError(f"a kernel returns no {number}")


def _places(builder: Any, address: Any) -> Iterator[Any]:
    """Yield the address of each word in turn."""
    first = builder.bitcast(address, _WORD.as_pointer())
    return (builder.gep(first, [_WORD(k)]) for k in count())


def _read(context: Any, builder: Any, of_type: Any, places: Iterator[Any]) -> Any:
    """Emit the code that undoes `arguments.flatten`."""
    if isinstance(of_type, types.BaseTuple):
        members = [_read(context, builder, it, places) for it in of_type]
        return context.make_tuple(builder, of_type, members)
    word = builder.load(next(places))
    if isinstance(of_type, types.Array):
        array = context.make_array(of_type)(context, builder)
        shape, strides = (
            [builder.load(next(places)) for _ in range(of_type.ndim)] for _ in range(2)
        )
        context.populate_array(
            array,
            data=builder.inttoptr(word, array.data.type),
            shape=shape,
            strides=strides,
            itemsize=context.get_abi_sizeof(context.get_data_type(of_type.dtype)),
            meminfo=None,
        )
        return array._getvalue()
    if isinstance(of_type, types.Record):
        return builder.inttoptr(word, context.get_value_type(of_type))
    if of_type == types.float64:
        return builder.bitcast(word, _DOUBLE)
    return context.cast(builder, word, types.int64, of_type)


def _write(context: Any, builder: Any, of_type: Any, value: Any, places: Iterator[Any]) -> None:
    for k, member in enumerate(_members(of_type)):
        number = builder.extract_value(value, k) if isinstance(of_type, types.BaseTuple) else value
        wide = types.float64 if _number_kind(member) is float else types.int64
        number = context.cast(builder, number, member, wide)
        builder.store(builder.bitcast(number, _WORD), next(places))


def _export_only(module: Any, entry_name: str) -> None:
    """Hide all but the entry, so that LLVM is free to merge the rest into it."""
    for item in (*module.functions, *module.global_variables):
        if not item.is_declaration and item.name != entry_name:
            item.linkage = "internal"
    entry = module.get_function(entry_name)
    if [it.type.is_pointer for it in entry.arguments] != [True] * 4:
        raise TypeError("Numba calls its functions in another way than `machine.py` expects")
    entry.name = ENTRY


def _optimise(module: Any, machine: Any) -> None:
    # Merged into one, the large functions take twice as long to optimise, and run no faster.
    for function in module.functions:
        is_forced = b"alwaysinline" in b" ".join(function.attributes)
        if not (function.is_declaration or is_forced) and len([*function.blocks]) > _LARGE_BLOCKS:
            function.add_function_attribute("noinline")
    # Level 3 takes half as long again to compile, and the filter runs no faster for it.
    options = binding.create_pipeline_tuning_options(speed_level=1)
    options.loop_unrolling = options.loop_interleaving = options.loop_vectorization = True
    options.slp_vectorization = False
    passes = binding.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
