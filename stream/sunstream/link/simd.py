"""The one vector operation that the compiler does not find by itself. LLVM lowers it for any processor."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from sunstream.link.kernel import Ints

Quad = tuple[int, int, int, int]


def xor_row(words: Quad, table: Ints, row: int) -> Quad:
    """`words` XOR a row of a contiguous table that is four words wide."""
    a, b, c, d = (int(word) for word in table[row] ^ words)
    return a, b, c, d


@overload(xor_row, strict=False, jit_options={"_nrt": False})  # type: ignore[untyped-decorator]
def _compiled(words: Any, table: Any, row: Any) -> Any:
    return lambda words, table, row: _vector_xor(words, table, row)


@intrinsic  # type: ignore[untyped-decorator]
def _vector_xor(typing_context: Any, words: Any, table: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        quad = ir.VectorType(ir.IntType(64), 4)
        lanes = [ir.IntType(32)(lane) for lane in range(4)]
        vector = quad(None)
        for lane in lanes:
            vector = builder.insert_element(vector, builder.extract_value(arguments[0], lane.constant), lane)
        rows = builder.bitcast(
            context.make_array(table)(context, builder, arguments[1]).data, quad.as_pointer()
        )
        vector = builder.xor(vector, builder.load(builder.gep(rows, [arguments[2]]), align=8))
        return context.make_tuple(builder, result, [builder.extract_element(vector, lane) for lane in lanes])

    result = types.UniTuple(types.int64, 4)
    return result(result, table, types.int64), generate
