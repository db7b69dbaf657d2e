"""nutpie's No-U-Turn sampler, with all the chains' gradients found in one pass.

A small model costs hardly more at four points than at one, and a large one spreads its points over the cores.
So each chain runs in a thread of its own, and waits while this thread answers all their requests together.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

import numpy as np

from markpy.arrays import Array
from markpy.bayes.frame import Frame
from markpy.bayes.laplace import Approximation
from markpy.bayes.libraries import library
from markpy.bayes.settings import SamplerSettings
from markpy.progress import Count

STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "n_steps": "n_steps",
    "reached_max_treedepth": "maxdepth_reached",
    "step_size": "step_size",
    "tree_depth": "depth",
}
"""By ArviZ's name, nutpie's."""


@dataclass(frozen=True)
class Chains:
    betas: Array
    """(chain, draw, beta)"""
    sds: Array
    """(chain, draw, effect)"""
    statistics: dict[str, Array]
    """Each (chain, draw)."""


class _Chain(threading.Thread):
    def __init__(self, start: Array, seed: int, settings: SamplerSettings, requests: "_Requests") -> None:
        super().__init__(daemon=True)
        self.first, self.seed, self.settings, self.requests = start, seed, settings, requests
        self.replies: SimpleQueue[tuple[float, Array] | None] = SimpleQueue()
        self.is_cancelled = False
        self.done = 0
        self.trace: Any = None
        self.fault: BaseException | None = None

    def cancel(self) -> None:
        self.is_cancelled = True
        self.replies.put(None)

    def _log_density(self, position: Array) -> tuple[float, Array]:
        if not self.is_cancelled:
            self.requests.put((self, position))
            if reply := self.replies.get():
                return reply
        # An exception would make nutpie panic, so it gets any density until it notices.
        return -float(position @ position) / 2, -position

    def _record(self, position: Array) -> dict[str, Array]:
        self.done += 1
        return {"position": position}

    def run(self) -> None:
        try:
            sampler = self._new_sampler()
            while self.trace is None and not self.is_cancelled:
                with suppress(TimeoutError):
                    self.trace = sampler.wait(timeout=0.2)
            if self.trace is None:
                sampler.cancel()
        except BaseException as fault:
            self.fault = fault
        finally:
            self.requests.put((self, None))

    def _new_sampler(self) -> Any:
        model = library("nutpie.compiled_pyfunc").from_pyfunc(
            len(self.first),
            lambda: self._log_density,
            lambda *_seeds: self._record,
            [np.dtype(float)],
            [self.first.shape],
            ["position"],
            make_initial_point_fn=lambda _seed: self.first,
        )
        return library("nutpie").sample(
            model,
            draws=self.settings.draws,
            tune=self.settings.warmup,
            chains=1,
            seed=self.seed,
            target_accept=self.settings.target_accept,
            save_warmup=False,
            progress_bar=False,
            blocking=False,
        )


_Requests = SimpleQueue[tuple[_Chain, Array | None]]
"""Each is a position that a chain needs the density at, or None when it has ended."""


def run_chains(
    approximation: Approximation, settings: SamplerSettings, rng: np.random.Generator, count: Count
) -> Chains:
    frame = Frame.of(approximation)
    starts = frame.positions(approximation.scattered(settings.chains, rng))
    requests = _Requests()
    chains = [_Chain(own.copy(), int(rng.integers(2**32)), settings, requests) for own in starts]

    def answer(positions: Array) -> tuple[Array, Array]:
        count(sum(own.done for own in chains), settings.chains * (settings.warmup + settings.draws))
        return frame.log_densities(positions)

    for chain in chains:
        chain.start()
    try:
        _serve(chains, requests, answer)
    finally:
        for chain in chains:
            chain.cancel()
        for chain in chains:
            chain.join()
    positions = np.concatenate([own.trace.posterior["position"].to_numpy() for own in chains])
    betas, sds, *_ = frame.target.prior.unpack(frame.points(np.concatenate(positions)))
    statistics = {
        name: np.concatenate([own.trace.sample_stats[theirs].to_numpy() for own in chains])
        for name, theirs in STATISTICS.items()
    }
    shape = positions.shape[:2]
    return Chains(betas.reshape(*shape, -1), sds.reshape(*shape, sds.shape[1]), statistics)


def _serve(
    chains: list[_Chain],
    requests: _Requests,
    answer: Callable[[Array], tuple[Array, Array]],
) -> None:
    """Every pass waits for every chain and takes them in order, so that a seed decides the draws."""
    running = chains
    while running:
        asked = dict(requests.get() for _ in running)
        for chain in running:
            if chain.fault:
                raise chain.fault
        if running := [own for own in running if asked[own] is not None]:
            logs, gradients = answer(np.array([asked[own] for own in running]))
            for chain, log, gradient in zip(running, logs.tolist(), gradients, strict=True):
                chain.replies.put((log, gradient))
