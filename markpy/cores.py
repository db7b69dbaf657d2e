"""Parts of one computation on several threads. numpy lets them run at once while it works on large arrays."""

import contextvars
import os
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Part = TypeVar("Part")
Result = TypeVar("Result")

# Each thread holds a batch, so this bounds memory. More would mostly wait for the interpreter.
_MOST_THREADS = 4


def thread_count() -> int:
    """OMP_NUM_THREADS is how schedulers, and markpy's own workers, say that the cores are shared."""
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(int(allowed) if allowed.isdecimal() and int(allowed) else cores, _MOST_THREADS)


def on_cores(function: Callable[[Part], Result], parts: Sequence[Part], is_large: bool) -> Iterator[Result]:
    """Like `map`. The results come in order, so that sums are the same on any number of cores."""
    if not is_large or len(parts) < 2 or (threads := thread_count()) < 2:
        yield from map(function, parts)
        return
    from concurrent.futures import ThreadPoolExecutor

    # The context holds numpy's settings for floating-point errors.
    context, pool = contextvars.copy_context(), ThreadPoolExecutor(threads)
    try:
        yield from pool.map(lambda part: context.copy().run(function, part), parts)
    finally:
        pool.shutdown(cancel_futures=True)
