"""Tasks on the cores of this computer.

Each worker has a pipe of its own, where a pool would share a queue. So a worker that dies costs only its own
model, and every worker ends as soon as this process does, even if that was killed.
"""

import os
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from queue import SimpleQueue
from typing import Any

import loky

from markpy.data.encounters import Encounters
from markpy.selection.tasks import Ended, Task, run_here, run_task

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_DIED = "the process that was fitting it was killed, perhaps for want of memory."


def run_in_processes(jobs: int | None, work: Sequence[tuple[Task, Encounters]]) -> Ended:
    """`jobs` defaults to the cores that this process may use."""
    size = min(jobs or loky.cpu_count(), len(work))
    if size <= 1:
        yield from run_here(work)
        return
    waiting = list(range(len(work)))[::-1]
    workers: dict[Connection, Any] = {}
    busy: dict[Connection, int] = {}
    try:
        while waiting or busy:
            while len(workers) < min(size, len(waiting) + len(busy)):
                workers.update([_start_worker()])
            for pipe in [idle for idle in workers if idle not in busy][: len(waiting)]:
                busy[pipe] = waiting.pop()
                # If it has died, that shows when its answer is read.
                with suppress(OSError):
                    pipe.send(work[busy[pipe]])
            ready = wait(list(busy))
            for pipe in [own for own in busy if own in ready]:
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    result = _DIED
                    _stop(pipe, workers.pop(pipe))
                yield busy.pop(pipe), result
    finally:
        for pipe, process in workers.items():
            _stop(pipe, process)


def _start_worker() -> tuple[Connection, Any]:
    # Unlike multiprocessing's, loky's processes neither fork nor run the caller's script again.
    context = loky.backend.get_context("loky")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), env=_ONE_THREAD, daemon=True)
    with _interrupts_held():
        process.start()
    theirs.close()
    return ours, process


def _stop(pipe: Connection, process: Any) -> None:
    pipe.close()
    process.terminate()
    process.join()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker inherits this, so Ctrl-C while it starts can't make it print a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    inbox: SimpleQueue[tuple[Task, Encounters]] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pipe.recv())
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(OSError):
        while True:
            pipe.send(run_task(*inbox.get()))
