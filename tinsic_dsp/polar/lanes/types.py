"""The numba types `Row`, `Mask` and `Rows`, and how operations on them are declared.

The number of lanes is part of each type, so a kernel is compiled once for each width and its rows
live in vector registers.
"""

from collections.abc import Callable
from itertools import product
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

INT16, INT32, INT64 = ir.IntType(16), ir.IntType(32), ir.IntType(64)

Emitter = Callable[..., Any]


class LaneType(types.Type):  # type: ignore[misc]
    """A numba type that is `lanes` wide."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(f"{type(self).__name__}{lanes}")


class Row(LaneType):
    """One int16 for each lane."""


class Mask(LaneType):
    """A set of lanes."""


class Rows(LaneType):
    """Rows in memory: `rows[i]` loads or stores one, and `rows + i` skips the first i."""


def vector(lanes: int, bits: int = 16) -> Any:
    """LLVM's type for `lanes` integers."""
    return ir.VectorType(ir.IntType(bits), lanes)


def _represent(kind: type[LaneType], llvm_type: Callable[[int], Any]) -> None:
    register_model(kind)(lambda manager, t: models.PrimitiveModel(manager, t, llvm_type(t.lanes)))


_represent(Row, vector)
_represent(Mask, ir.IntType)
_represent(Rows, lambda lanes: vector(lanes).as_pointer())


def operation(result: type | None, *operands: type) -> Callable[[Emitter], Emitter]:
    """Turn `emit(builder, *values)`, which writes LLVM code, into a function for kernels.

    Kernels call it without the builder. `result` and `operands` are lane types or `int`. An
    integer may stand for a `Row`, and then fills every lane.
    """

    def declare(emit: Emitter) -> Emitter:
        implement(emit, emit, result, *operands)
        return emit

    return declare


def implement(function: Any, emit: Emitter, result: type | None, *operands: type) -> None:
    """Like `operation`, for a function that exists already, such as `operator.add`."""
    accepted = {int: (types.Integer, types.Boolean), Row: (Row, types.Integer)}
    plain: dict[type | None, Any] = {None: types.none, int: types.int64}
    choices = [accepted.get(operand, (operand,)) for operand in operands]

    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, given: tuple[Any, ...], _: Any) -> Any:
            lanes = _width(given)
            if not lanes or len(given) != len(choices) or not all(map(isinstance, given, choices)):
                return None
            returned = plain[result] if result in plain else cast("type", result)(lanes)
            return returned(*map(types.unliteral, given))

    def lower(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = []
        for operand, kind, argument in zip(operands, signature.args, given, strict=True):
            value = argument
            if not isinstance(kind, LaneType):
                value = context.cast(builder, value, kind, types.int64)
                if operand is Row:
                    value = splat(builder, builder.trunc(value, INT16), _width(signature.args))
            values.append(value)
        emitted = emit(builder, *values)
        return emitted if result else context.get_dummy_value()

    Typing.key = function
    infer_global(function, types.Function(Typing))
    for kinds in product(*choices):
        if any(issubclass(kind, LaneType) for kind in kinds):
            lower_builtin(function, *kinds)(lower)


def _width(kinds: tuple[Any, ...]) -> int:
    return next((kind.lanes for kind in kinds if isinstance(kind, LaneType)), 0)


def splat(builder: Any, value: Any, lanes: int) -> Any:
    """Emit a vector with `value` in every lane."""
    blank = ir.VectorType(value.type, lanes)(ir.Undefined)
    first = builder.insert_element(blank, value, INT32(0))
    return builder.shuffle_vector(first, blank, vector(lanes, 32)(None))


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Emit a call of the intrinsic `llvm.<name>`."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}")
    return builder.call(function, arguments)


def as_flags(builder: Any, mask: Any) -> Any:
    """Emit a mask as the vector of booleans that LLVM selects by."""
    return builder.bitcast(mask, vector(mask.type.width, 1))
