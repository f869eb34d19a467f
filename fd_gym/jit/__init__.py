"""All that touches Numba: the decorators for compiled code, its cache, and its notices."""

from fd_gym.jit.decorators import (
    NEVER,
    Array,
    Record,
    Reference,
    compile_ahead,
    everywhere,
    frozen,
    helper,
    inline,
    kernel,
    record,
    reference,
)

__all__ = [
    "NEVER",
    "Array",
    "Record",
    "Reference",
    "compile_ahead",
    "everywhere",
    "frozen",
    "helper",
    "inline",
    "kernel",
    "record",
    "reference",
]
