"""``min`` and ``max`` for compiled loops over values that are not NaN.

Numba's own become a comparison and a choice, which LLVM will not run on vectors: ten times slower.
"""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from beatshape._utils.kernels import kernel


def _llvm(name: str) -> Any:
    def typed(_: Any, first: Any, second: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            from llvmlite.ir import FunctionType

            kind = values[0].type
            function = builder.module.declare_intrinsic(
                name, [kind], FunctionType(kind, [kind] * 2)
            )
            return builder.call(function, values, fastmath=("fast",))

        return first(first, first), build

    return intrinsic(typed)


smaller, larger = _llvm("llvm.minnum"), _llvm("llvm.maxnum")


@kernel(fastmath=True)
def extremes(row: np.ndarray) -> tuple[float, float]:
    """The least and the greatest of one or more values."""
    low = high = row[0]
    for i in range(len(row)):
        low, high = smaller(low, row[i]), larger(high, row[i])
    return low, high
