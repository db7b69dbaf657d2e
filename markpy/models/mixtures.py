"""What the types with finite mixtures share: classes of animals, or of sites, that differ in detection."""

from typing import ClassVar

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.models.base import Model, RoughValues
from markpy.models.subtraction import shares

PI_MEANING = {"pi": "share of each class"}


class Classed(Model):
    """With `mixtures` among its options it has several classes, and otherwise one."""

    order_of_classes: ClassVar[str] = "from the hardest to detect to the easiest"

    @property
    def is_mixed(self) -> bool:
        return "mixtures" in self.options

    @property
    def classes(self) -> int:
        return (self.spec.mixtures or 2) if self.is_mixed else 1

    @property
    def by_class(self) -> dict[str, tuple[int, ...]]:
        return {"mixture": tuple(range(1, self.classes + 1))} if self.is_mixed else {}

    def class_parameters(self) -> list[Parameter]:
        formula = "~ mixture" if self.classes > 2 else "~ 1"
        return [shares(self, "mixture", self.by_class["mixture"], formula)] if self.is_mixed else []

    def class_shares(self, cells: Cells) -> Array | float:
        """(class, unit)"""
        return cells["pi"] if self.is_mixed else 1.0

    def class_names(self, alone: str) -> list[str]:
        return [f"class {number}" for number in self.by_class["mixture"]] if self.is_mixed else [alone]

    def class_order(self, cells: Cells) -> list[int]:
        detection = cells["p"].reshape(-1, self.classes, len(self.study.groups)).mean(axis=(0, 2))
        return np.argsort(detection.round(3), kind="stable").tolist()

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        order = self.class_order(cells)
        return [
            f"The classes are not numbered {self.order_of_classes}. That changes only their "
            "labels, but don't average their values with a fit that numbers them otherwise."
        ] * (order != sorted(order))

    def rough_by_class(self, detection: float) -> RoughValues:
        """Classes that start alike stay alike, so they are spread, with the hardest to detect first."""
        odds = detection / (1 - detection) * np.exp(np.linspace(-1, 1, self.classes) * (self.classes > 1))
        starts = (odds / (1 + odds)).reshape(-1, 1)
        return {"pi": 1.0} | {
            own.name: starts if "time" in own.axes else starts[:, 0]
            for own in self.parameters
            if own.name in ("p", "c")
        }
