"""The model types, by name."""

import re

from markpy.errors import quote, suggest
from markpy.models.base import Model
from markpy.models.types import (
    burnham,
    cjs,
    closed,
    diagnostic,
    dynamic_occupancy,
    huggins,
    jolly_seber,
    known_fate,
    msjs,
    multiscale_occupancy,
    multistate,
    multistate_live_dead,
    multistate_occupancy,
    nest,
    normal_mixture,
    occupancy,
    popan,
    pradel,
    recoveries,
    robust,
    spatial,
    zero_inflated,
)
from markpy.spec.schema import Spec

MODEL_TYPES: tuple[type[Model], ...] = (
    msjs.MultistateJollySeber,
    cjs.CormackJollySeber,
    multistate.Multistate,
    popan.Popan,
    jolly_seber.JollySeber,
    jolly_seber.JollySeberDead,
    pradel.PradelSeniority,
    pradel.PradelLambda,
    pradel.PradelRecruitment,
    closed.Closed,
    closed.Heterogeneity,
    closed.FullHeterogeneity,
    huggins.Huggins,
    huggins.HugginsHeterogeneity,
    huggins.HugginsFullHeterogeneity,
    spatial.Spatial,
    robust.Robust,
    robust.RobustHuggins,
    burnham.Burnham,
    multistate_live_dead.MultistateLiveDead,
    recoveries.Seber,
    recoveries.Brownie,
    known_fate.KnownFate,
    nest.Nest,
    occupancy.Occupancy,
    occupancy.OccupancyHeterogeneity,
    multistate_occupancy.MultistateOccupancy,
    multiscale_occupancy.MultiScaleOccupancy,
    dynamic_occupancy.ExtinctionColonisation,
    dynamic_occupancy.OccupancyExtinction,
    dynamic_occupancy.OccupancyColonisation,
    normal_mixture.NormalMixture,
    zero_inflated.ZeroInflated,
    diagnostic.Diagnostic,
)
# The forms that a type takes where the spec has 'data: augment', or names the columns of a table of counts.
_AUGMENTED: dict[type[Model], type[Model]] = {
    closed.Closed: closed.AugmentedClosed,
    closed.Heterogeneity: closed.AugmentedHeterogeneity,
    closed.FullHeterogeneity: closed.AugmentedFullHeterogeneity,
    huggins.Huggins: closed.AugmentedClosed,
    huggins.HugginsHeterogeneity: closed.AugmentedHeterogeneity,
    huggins.HugginsFullHeterogeneity: closed.AugmentedFullHeterogeneity,
    spatial.Spatial: spatial.AugmentedSpatial,
}
_OF_COUNTS: dict[type[Model], type[Model]] = {occupancy.Occupancy: occupancy.OccupancyByMethod}


def model_type(spec: Spec) -> type[Model]:
    if not spec.type:
        raise spec.error((), "the model type is not given. Add a line such as 'type: msjs', or use --type.")
    if found := type_named(spec.type):
        forms = _AUGMENTED if spec.data.augment else _OF_COUNTS if spec.data.columns.response else {}
        return forms.get(found, found)
    names = [candidate.name for candidate in MODEL_TYPES]
    fault = f"there is no model type {quote(spec.type)}. {suggest(spec.type, names, limit=len(names))}"
    raise spec.error(("type",), fault)


def type_named(name: str) -> type[Model] | None:
    for candidate in MODEL_TYPES:
        if _folded(name) in map(_folded, (candidate.name, candidate.title, *candidate.aliases)):
            return candidate
    return None


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())
