"""Machine code for this processor, and how Python calls it. Needs llvmlite, and no Numba."""

import ctypes
import struct
import sys
from collections.abc import Callable
from functools import cache
from operator import call
from typing import Any, NamedTuple

from gnss_stf.compiled.arguments import Kind, word_format

ENTRY = "gnss_stf_entry"

# Numba's functions return a status, and take places for their value and their exception first.
# The entry's own arguments are the addresses of the arguments' words and of the result's.
_Entry = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 4)
_engines: list[Any] = []  # They own the memory that the code lies in.


class MachineCode(NamedTuple):
    name: str
    object_file: bytes
    imports: tuple[str, ...]
    """The functions that it calls and does not hold, such as the C library's `sin`."""
    results: tuple[type, ...]
    """The kind of each number that it returns."""
    returns_tuple: bool


@cache
def processor() -> tuple[str, str, str]:
    """Return LLVM's names of this system, its processor and the processor's features."""
    llvm = _llvm()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # On some systems LLVM cannot tell.
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    """Return a generator of code that runs in this process, set up as Numba's own is."""
    triple, name, features = processor()
    target = _llvm().Target.from_triple(triple)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(name, features, opt=2, reloc=relocation, jit=True)


def link(code: MachineCode, kind: Kind) -> Callable[[list[Any]], Any]:
    """Return a function of the words of arguments of this kind. It lets other threads run."""
    entry = _Entry(_entry_address(code))
    arguments = struct.Struct(word_format(kind))
    results = struct.Struct("".join(map(word_format, code.results)))

    def run(words: list[Any]) -> Any:
        unused, out = (ctypes.c_int64 * 2)(), (ctypes.c_int64 * len(code.results))()
        if entry(unused, ctypes.byref(unused, 8), arguments.pack(*words), out):
            raise IndexError(f"{code.name}: an index is out of bounds, or a shape is wrong")
        numbers = tuple(map(call, code.results, results.unpack(out)))
        return numbers if code.returns_tuple else numbers[0] if numbers else None

    return run


def _entry_address(code: MachineCode) -> int:
    llvm = _llvm()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    # On Windows, it is Numba that tells LLVM where the C library's functions are.
    if sys.platform == "win32" or not all(map(llvm.address_of_symbol, code.imports)):
        from gnss_stf.compiled.dispatchers import lend_helpers

        lend_helpers()
    if missing := [it for it in code.imports if not llvm.address_of_symbol(it)]:
        raise ImportError(f"no function {missing[0]}")  # LLVM would end the process.
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    if not (address := engine.get_function_address(ENTRY)):
        raise ImportError(f"no function {ENTRY}")
    _engines.append(engine)
    return int(address)


@cache
def _llvm() -> Any:
    from llvmlite import binding  # type: ignore[import-untyped]

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding
