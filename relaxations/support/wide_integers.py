"""Teaches numba integers of many words, so that a kernel on bitsets reads as plain Python.

An item of `Bitsets` becomes one LLVM value, which stays in registers. It has `&`, `|`, `^`, `~`,
`==`, truth, `bit_length` and `bit_count`.
"""

import operator
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core.typing import templates

from relaxations.support.bitset_table import Bitsets

WORD = ir.IntType(64)
WIDEST_SCALAR = 256
"""Up to here plain registers are faster, and beyond it vector registers."""


class Wide(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Wide({width})")

    def in_llvm(self) -> ir.Type:
        is_scalar = self.width <= WIDEST_SCALAR
        return ir.IntType(self.width) if is_scalar else ir.VectorType(WORD, self.width // 64)


class Table(types.Type):
    def __init__(self, width: int) -> None:
        self.item = Wide(width)
        super().__init__(f"Bitsets({width})")

    def in_llvm(self) -> ir.Type:
        return self.item.in_llvm().as_pointer()


@extending.register_model(Wide)
@extending.register_model(Table)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Wide | Table) -> None:
        super().__init__(manager, kind, kind.in_llvm())


_table_type = cache(Table)


@extending.typeof_impl.register(Bitsets)
def _type_of(table: Bitsets, _: Any) -> Table:
    return _table_type(table.width)


@extending.unbox(Table)
def _unbox(kind: Table, table: Any, call: Any) -> extending.NativeValue:
    address = call.pyapi.object_getattr_string(table, "address")
    pointer = call.pyapi.long_as_voidptr(address)
    call.pyapi.decref(address)
    return extending.NativeValue(call.builder.bitcast(pointer, kind.in_llvm()))


def _define(
    operation: Callable[..., Any],
    arguments: tuple[type, ...],
    result: Any,
    emit: Callable[..., Any],
) -> None:
    """Give an operation its instructions. The result `Wide` has the first argument's width."""

    class Typing(templates.AbstractTemplate):
        def generic(self, kinds: Any, _: Any) -> Any:
            if len(kinds) != len(arguments) or not all(map(isinstance, kinds, arguments)):
                return None
            return (getattr(kinds[0], "item", kinds[0]) if result is Wide else result)(*kinds)

    templates.infer_global(operation)(Typing)
    extending.lower_builtin(operation, *arguments)(lambda _, code, __, values: emit(code, *values))


def _nonzero_words(code: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    flags = code.icmp_unsigned("!=", vector, vector.type(None))
    return code.zext(code.bitcast(flags, ir.IntType(vector.type.count)), WORD)


def _against_zero(relation: str, code: ir.IRBuilder, a: ir.Value) -> ir.Value:
    scalar = a if isinstance(a.type, ir.IntType) else _nonzero_words(code, a)
    return code.icmp_unsigned(relation, scalar, scalar.type(0))


def _bit_length(code: ir.IRBuilder, a: ir.Value) -> ir.Value:
    if isinstance(a.type, ir.IntType):
        return code.sub(WORD(a.type.width), code.trunc(code.ctlz(a, ir.IntType(1)(0)), WORD))
    top = code.sub(_bit_length(code, code.or_(_nonzero_words(code, a), WORD(1))), WORD(1))
    return code.add(code.mul(top, WORD(64)), _bit_length(code, code.extract_element(a, top)))


def _bit_count(code: ir.IRBuilder, a: ir.Value) -> ir.Value:
    scalar = a if isinstance(a.type, ir.IntType) else code.bitcast(a, ir.IntType(64 * a.type.count))
    return code.trunc(code.ctpop(scalar), WORD)


def _are_equal(code: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return _against_zero("==", code, code.xor(a, b))


def _load(code: ir.IRBuilder, table: ir.Value, index: ir.Value) -> ir.Value:
    return code.load(code.gep(table, [index]), align=8)


def _store(code: ir.IRBuilder, table: ir.Value, index: ir.Value, item: ir.Value) -> None:
    code.store(item, code.gep(table, [index]), align=8)


_define(operator.and_, (Wide, Wide), Wide, ir.IRBuilder.and_)
_define(operator.iand, (Wide, Wide), Wide, ir.IRBuilder.and_)
_define(operator.or_, (Wide, Wide), Wide, ir.IRBuilder.or_)
_define(operator.ior, (Wide, Wide), Wide, ir.IRBuilder.or_)
_define(operator.xor, (Wide, Wide), Wide, ir.IRBuilder.xor)
_define(operator.ixor, (Wide, Wide), Wide, ir.IRBuilder.xor)
_define(operator.invert, (Wide,), Wide, ir.IRBuilder.not_)
_define(operator.eq, (Wide, Wide), types.boolean, _are_equal)
_define(bool, (Wide,), types.boolean, partial(_against_zero, "!="))
_define(operator.not_, (Wide,), types.boolean, partial(_against_zero, "=="))
_define(operator.getitem, (Table, types.Integer), Wide, _load)
_define(operator.setitem, (Table, types.Integer, Wide), types.none, _store)
_define(_bit_length, (Wide,), types.int64, _bit_length)
_define(_bit_count, (Wide,), types.int64, _bit_count)
extending.overload_method(Wide, "bit_length")(lambda a: lambda a: _bit_length(a))  # type: ignore[call-arg]
extending.overload_method(Wide, "bit_count")(lambda a: lambda a: _bit_count(a))  # type: ignore[call-arg]
