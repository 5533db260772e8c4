"""SIMD values and raw buffers, which the kernel needs and numba lacks.

A `Lanes` value is as many doubles as a vector register holds, and arithmetic acts on
all at once. A `Buffer` is a bare pointer, with no bounds check, reference count or
negative index. Both work only inside compiled code.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol, TypeVar, cast

import numba.extending
from llvmlite import ir
from numba.core import cgutils, codegen, config, types

from service.series.arrays import Floats


def _has_avx512() -> bool:
    """Whether numba compiles for it. NUMBA_CPU_FEATURES can forbid that."""
    settings: Any = config
    host_features: Callable[[], str] = codegen.get_host_cpu_features
    features = settings.CPU_FEATURES
    return "+avx512f" in (host_features() if features is None else features)


WIDTH = 8 if _has_avx512() else 4
"""Lanes do not affect one another, so this changes no result."""
_BYTES = 8 * WIDTH

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])


class Lanes(Protocol):
    def __add__(self, other: "Lanes | float") -> "Lanes": ...
    def __sub__(self, other: "Lanes | float") -> "Lanes": ...
    def __mul__(self, other: "Lanes | float") -> "Lanes": ...
    def __truediv__(self, other: "Lanes | float") -> "Lanes": ...
    def __rsub__(self, other: float) -> "Lanes": ...
    def __rtruediv__(self, other: float) -> "Lanes": ...


class Buffer(Protocol[T]):
    def __getitem__(self, index: int) -> T: ...
    def __setitem__(self, index: int, value: T) -> None: ...


# Division by zero gives infinity, as in numpy.
_OPTIONS: dict[str, Any] = {
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
}


def compiled(function: F) -> F:
    """Compiles a function that only compiled code calls."""
    return cast(F, numba.njit(**_OPTIONS)(function))


def inlined(function: F) -> F:
    """Compiles it into each caller, whose buffers can then stay in registers."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


# numba's extension interface has no annotations.
_extending: Any = numba.extending
_types: Any = types
_cgutils: Any = cgutils

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(_types.Type):  # type: ignore[misc]
    """`Lanes`, as numba's type inference sees it."""


_LANES = _LanesType("Lanes")


@_extending.register_model(_LanesType)
class _LanesModel(_extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _intrinsic(typer: Callable[..., Any]) -> Any:
    """Defines a numba intrinsic.

    `typer` takes the argument types. It returns the signature, and a function that
    emits the LLVM instructions.
    """
    return _extending.intrinsic(prefer_literal=True)(typer)


def _as_vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(
        first, first, ir.VectorType(ir.IntType(32), WIDTH)(None)
    )


def _define_arithmetic(operation: Any, instruction: str) -> None:
    operands = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]

    def result_type(left: Any, right: Any) -> Any:
        return _LANES if (left, right) in operands else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = [_as_vector(builder, argument) for argument in arguments]
        return getattr(builder, instruction)(*vectors, flags=("contract",))

    _extending.type_callable(operation)(lambda context: result_type)
    for pair in operands:
        _extending.lower_builtin(operation, *pair)(emit)


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
_define_arithmetic(operator.truediv, "fdiv")


def _broadcast(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_vector(builder, arguments[0])

    return _LANES(types.float64), emit


def _lane(typing: Any, lanes: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return _types.float64(_LANES, types.intp), emit


def _one_hot(typing: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        position = _as_vector(builder, builder.sitofp(arguments[0], ir.DoubleType()))
        is_chosen = builder.fcmp_ordered(
            "==", position, _VECTOR([float(i) for i in range(WIDTH)])
        )
        return builder.select(is_chosen, _VECTOR([1.0] * WIDTH), _VECTOR(None))

    return _LANES(types.intp), emit


def _square_root(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = _cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.sqrt.v{WIDTH}f64"
        )
        return builder.call(function, arguments)

    return _LANES(_LANES), emit


def _stack_of(element: Any) -> Callable[..., Any]:
    def typer(typing: Any, count: Any) -> Any:
        if not isinstance(count, types.IntegerLiteral):
            return None

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            with builder.goto_entry_block():
                return builder.alloca(
                    context.get_data_type(element), size=count.literal_value
                )

        return _types.CPointer(element)(count), emit

    return typer


def _lanes_in(typing: Any, buffer: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.ptrtoint(arguments[0], cgutils.intp_t)
        # Round the address up to a multiple of _BYTES.
        padded = builder.add(address, address.type(_BYTES - 1))
        aligned = builder.and_(padded, address.type(-_BYTES))
        return builder.inttoptr(aligned, _VECTOR.as_pointer())

    return _types.CPointer(_LANES)(buffer), emit


def _floats_in(typing: Any, source: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if isinstance(source, types.Array):
            return context.make_array(source)(context, builder, arguments[0]).data
        return builder.bitcast(arguments[0], ir.DoubleType().as_pointer())

    return _types.CPointer(types.float64)(source), emit


def _skip(typing: Any, buffer: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return buffer(buffer, types.intp), emit


class _Skip(Protocol):
    def __call__(self, buffer: Buffer[T], count: int, /) -> Buffer[T]: ...


broadcast: Callable[[float], Lanes] = _intrinsic(_broadcast)
"""The same number in every lane."""
lane: Callable[[Lanes, int], float] = _intrinsic(_lane)
"""The number in one lane."""
one_hot: Callable[[int], Lanes] = _intrinsic(_one_hot)
"""One in the given lane and zero in the others. All zero if there is no such lane."""
square_root: Callable[[Lanes], Lanes] = _intrinsic(_square_root)
stack_lanes: Callable[[int], Buffer[Lanes]] = _intrinsic(_stack_of(_LANES))
"""An uninitialised buffer of constant size, valid until the caller returns."""
stack_floats: Callable[[int], Buffer[float]] = _intrinsic(_stack_of(types.float64))
lanes_in: Callable[[Buffer[float]], Buffer[Lanes]] = _intrinsic(_lanes_in)
"""Views a buffer of floats as lanes. Aligning it skips up to WIDTH floats."""
floats_in: Callable[[Floats | Buffer[Lanes]], Buffer[float]] = _intrinsic(_floats_in)
"""Views a contiguous array, or lanes, as floats. It does not keep an array alive."""
skip: _Skip = _intrinsic(_skip)
"""The same buffer without its first `count` elements."""
