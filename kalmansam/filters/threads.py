"""Threads only slow BLAS down on matrices of this size."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()  # finding the loaded libraries takes longer than a small fit


def one_thread() -> AbstractContextManager:
    """Keep BLAS to one thread inside a `with` block."""
    return _controller().limit(limits=1, user_api="blas")
