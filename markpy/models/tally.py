"""Histories with a weight at each of several values of the features, in place of a count at their own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from markpy.arrays import Array
from markpy.models.batch import Batch, Units


@dataclass(frozen=True)
class Tally:
    histories: Batch
    weights: Array
    """(node, history). Those of a covariate grid can be negative."""
    nodes: Array | None = None
    """(feature, node). Without these there is one node, where each unit has its own features."""

    @classmethod
    def of(cls, histories: Batch) -> "Tally":
        return cls(histories, histories.count[None])

    @cached_property
    def units(self) -> Units:
        """Those of the histories, once for each node."""
        own = self.histories
        units = Units(own.group, own.features, own.schedule)
        return replace(units.repeated(len(self.weights)), features=self._features)

    def as_batch(self) -> Batch:
        """With the weights as counts."""
        batch = replace(
            self.histories.repeated(len(self.weights)), features=self._features, count=self.weights.ravel()
        )
        return batch if self.weights.all() else batch.with_only(np.flatnonzero(self.weights))

    @property
    def _features(self) -> Array:
        own = self.histories
        return own.features if self.nodes is None else np.repeat(self.nodes, len(own.group), axis=1)

    def in_parts(self, max_units: int, max_histories: int) -> Iterator["Tally"]:
        """The limits count each node's copy."""
        nodes = min(len(self.weights), max_units, max_histories)
        for own in self.histories.spans(max_units // nodes, max_histories // nodes):
            histories = self.histories.with_only(own)
            for start in range(0, len(self.weights), nodes):
                some = slice(start, start + nodes)
                if self.weights[some, own].any():
                    yield Tally(
                        histories,
                        self.weights[some, own],
                        None if self.nodes is None else self.nodes[:, some],
                    )
