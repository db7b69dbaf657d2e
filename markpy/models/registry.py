"""The model types, by name."""

import re

from markpy.errors import quote, suggest
from markpy.models.base import Model
from markpy.models.msjs import MultistateJollySeber
from markpy.spec.schema import Spec

MODEL_TYPES: tuple[type[Model], ...] = (MultistateJollySeber,)


def model_type(spec: Spec) -> type[Model]:
    if not spec.type:
        raise spec.error((), "the model type is not given. Add a line such as 'type: msjs', or use --type.")
    for candidate in MODEL_TYPES:
        if _folded(spec.type) in map(_folded, (candidate.name, candidate.title, *candidate.aliases)):
            return candidate
    names = [candidate.name for candidate in MODEL_TYPES]
    raise spec.error(("type",), f"there is no model type {quote(spec.type)}. {suggest(spec.type, names)}")


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())
