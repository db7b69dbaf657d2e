"""Fit models as tasks, in this process or in worker processes. A task gives the same fit wherever it runs.

Each worker has its own pipe, whereas a process pool would share a queue. So a worker that dies costs only its
own model, and every worker ends as soon as this process does, even if this one is killed.
"""

import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from queue import SimpleQueue
from typing import Any

import loky
from threadpoolctl import threadpool_limits

from markpy.data.encounters import Encounters
from markpy.errors import MarkpyError
from markpy.estimate.fitting import fit_model
from markpy.models.registry import model_for
from markpy.progress import quietly
from markpy.results.fit import Fit
from markpy.results.fit_settings import Settings
from markpy.spec.schema import Spec

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_DIED = "the process that was fitting it was killed, perhaps for want of memory."
# The limit on BLAS threads applies to the whole process, so a worker with several threads fits one at a time.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Task:
    """One model to fit, optionally from these betas."""

    spec: Spec
    settings: Settings
    start: list[float] | None = None


Results = Generator[tuple[int, Fit | str], None, None]
"""Each task's position, with its fit or the reason that it failed, in the order that the tasks finish."""

Runner = Callable[[Sequence[tuple[Task, Encounters]]], Results]


def run_task(task: Task, encounters: Encounters) -> Fit | str:
    """Return the fit, or the reason that it failed. One model's failure must not stop the set."""
    try:
        # More threads would compete with the other fits for the cores, and could change the rounding.
        with _ONE_AT_A_TIME, threadpool_limits(1):
            model = model_for(encounters.study, task.spec)
            return fit_model(
                model, encounters, start=task.start, settings=task.settings, progress=quietly
            ).fit
    except MarkpyError as error:
        return str(error)
    except MemoryError:
        return "this model is too large for the memory of the computer."
    except Exception as error:
        return f"a fault in markpy itself ({error!r}). Fit this model alone to see where, and report it."


def run_in_processes(jobs: int | None, work: Sequence[tuple[Task, Encounters]]) -> Results:
    """Run up to `jobs` tasks at once. The default is the number of cores that this process may use."""
    size = min(jobs or loky.cpu_count(), len(work))
    if size <= 1:
        for position, (task, encounters) in enumerate(work):
            yield position, run_task(task, encounters)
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
                # A worker that has died is noticed when its result is read.
                with suppress(OSError):
                    pipe.send(work[busy[pipe]])
            ready = wait(list(busy))
            for pipe in [pipe for pipe in busy if pipe in ready]:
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
    with _interrupts_blocked():
        process.start()
    theirs.close()
    return ours, process


def _stop(pipe: Connection, process: Any) -> None:
    pipe.close()
    process.terminate()
    process.join()


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Block SIGINT. A new worker inherits the mask, so Ctrl-C as it starts can't cause a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Connection) -> None:
    """Run tasks in a worker. A thread watches the pipe, and ends the worker as soon as it closes."""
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
