"""Parts of one computation on several threads. numpy lets them run at once while it works on large arrays."""

import contextvars
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TypeVar

import numpy as np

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
    if is_large:
        _keep_freed_memory()
    if not is_large or len(parts) < 2 or (threads := thread_count()) < 2:
        yield from map(function, parts)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    # Only a few parts are begun ahead, so that results don't pile up and an interrupt is soon obeyed.
    begun: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for part in parts:
            # The context holds numpy's settings for floating-point errors.
            begun.append(pool.submit(contextvars.copy_context().run, function, part))
            if len(begun) > threads:
                yield begun.popleft().result()
        yield from (own.result() for own in begun)


@cache
def _keep_freed_memory() -> None:
    """glibc gives each large array back to the system, at a cost, until it has once freed a larger one."""
    np.empty(30_000_000, dtype=np.uint8)
