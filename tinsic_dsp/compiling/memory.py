"""Copies and views of contiguous arrays, for kernels. Numba's own take far longer to compile."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _type_copy_into(_: Any, target: Any, source: Any) -> Any:
    if not (target.layout == source.layout == "C" and target.dtype == source.dtype):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        to, origin = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, values, strict=True)
        )
        fits = builder.icmp_signed("<", origin.nitems, to.nitems)
        count = builder.select(fits, origin.nitems, to.nitems)
        cgutils.raw_memmove(builder, to.data, origin.data, count, to.itemsize)
        return context.get_dummy_value()

    return types.none(target, source), generate


def _type_viewed_as(_: Any, row: Any, item: Any) -> Any:
    if not (row.layout == "C" and row.ndim == 1):
        return None
    result = row.copy(dtype=item.dtype)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        old = context.make_array(row)(context, builder, values[0])
        new = context.make_array(result)(context, builder)
        size = context.get_constant(types.intp, context.get_abi_sizeof(new.data.type.pointee))
        length = builder.udiv(builder.mul(old.nitems, old.itemsize), size)
        data = builder.bitcast(old.data, new.data.type)
        layout = {"shape": [length], "strides": [size], "itemsize": size}
        context.populate_array(new, data=data, meminfo=old.meminfo, **layout)
        context.nrt.incref(builder, result, new._getvalue())
        return new._getvalue()

    return result(row, item), generate


# As `row.view(item)`, for one contiguous axis. Bytes that do not fill an item are left out.
viewed_as: Callable[[Any, Any], Any] = intrinsic(_type_viewed_as)
# Copies as much as fits of one contiguous array to the start of another of the same type.
copy_into: Callable[[Any, Any], None] = intrinsic(_type_copy_into)
