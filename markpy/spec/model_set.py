"""Specs with lists of formulas or of models, to a Spec for each model."""

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import product
from typing import Any

from markpy.data.files import File
from markpy.errors import SpecError
from markpy.limits import MAX_MODELS
from markpy.sections import KeyPath
from markpy.spec.draft import Draft, SpecSource
from markpy.spec.flags import NO_FLAGS, Flags
from markpy.spec.load import checked
from markpy.spec.schema import Spec, place_of

_MERGED_DEPTH = {"parameters": 2, "data": 1, "variables": 1, "priors": 1}

_Choice = tuple[Any, dict[KeyPath, str]]
"""One parameter's section, and where its parts were written."""


def load_model_set(sources: Sequence[SpecSource | File | None], flags: Flags = NO_FLAGS) -> list[Spec]:
    specs: list[Spec] = []
    for number, source in enumerate(sources, 1):
        draft = Draft.read(source, "the spec" if len(sources) == 1 else f"spec {number}")
        listed = _listed_models(draft)
        entries: Sequence[Draft | None] = listed or (None,)
        for entry in entries:
            own: dict[str, Spec] = {}
            for member in _members(draft, entry, flags):
                spec = checked(member)
                # A list that a later key overrides leaves copies, which the user never asked for.
                own.setdefault(spec.identity(), spec)
                if len(specs) + len(own) > MAX_MODELS:
                    raise _too_many(draft)
            specs += _named(list(own.values()), keep_name=bool(listed))
    return specs


def _listed_models(draft: Draft) -> list[Draft]:
    """Take `models` out of the draft. The draft's name is then the set's, and not that of any model."""
    if "models" not in draft.tree:
        return []
    listed = draft.tree.pop("models")
    draft.tree.pop("name", None)
    keyed = dict(enumerate(listed)) if isinstance(listed, list) else listed
    if not (isinstance(keyed, dict) and keyed):
        raise draft.error(("models",), "expected a list of models, as in '- {name: simple, S: ~ 1}'.")
    entries = []
    for key, entry in keyed.items():
        if not isinstance(entry, dict):
            raise draft.error(("models", key), "expected keys with values, as in '{name: simple, S: ~ 1}'.")
        named = {"name": key} | entry if isinstance(key, str) else entry
        entries.append(Draft(named, {(): draft.places[()]} | draft.places_under(("models", key))))
    draft.forget(("models",))
    return entries


def _members(base: Draft, entry: Draft | None, flags: Flags) -> Iterator[Draft]:
    for member in _combinations(base):
        if entry is not None:
            _overlay(member, entry)
        for chosen in _combinations(member):
            flags.apply(chosen)
            yield from _combinations(chosen)


def _overlay(base: Draft, entry: Draft) -> None:
    """Sections are merged key by key, and anything else is replaced."""

    def put(path: tuple[str, ...], value: Any) -> None:
        full = path if path[0] in Spec.model_fields else ("parameters", *path)
        if isinstance(value, dict) and len(full) <= _MERGED_DEPTH.get(full[0], 0):
            for key, inner in value.items():
                put((*path, key), inner)
        else:
            base.put(path, value, {(): entry.places[()]} | entry.places_under(path))

    for key, value in entry.tree.items():
        if key == "models":
            raise entry.error((key,), "a model can't have models of its own.")
        put((key,), value)


def _combinations(draft: Draft) -> Iterator[Draft]:
    parameters = draft.tree.get("parameters")
    choices = {
        name: _choices(draft, ("parameters", name), section)
        for name, section in (parameters.items() if isinstance(parameters, dict) else ())
    }
    if math.prod(map(len, choices.values())) > MAX_MODELS:
        raise _too_many(draft)
    for combination in product(*choices.values()):
        member = draft.copy()
        for name, (section, places) in zip(choices, combination, strict=True):
            member.forget(("parameters", name))
            member.tree["parameters"][name] = deepcopy(section)
            member.places |= {("parameters", name, *rest): place for rest, place in places.items()}
        yield member


def _choices(draft: Draft, path: KeyPath, section: Any) -> list[_Choice]:
    """A parameter can be a list of formulas or of sections, or a section with a list for its formula."""
    formulas = section.get("formula") if isinstance(section, dict) else None
    if section == [] or formulas == []:
        raise draft.error(path, "the list is empty. Give at least one formula, such as '~ 1'.")
    if isinstance(section, list):
        return [
            choice for index, own in enumerate(section) for choice in _choices(draft, (*path, index), own)
        ]
    places = {(): place_of(path, draft.places)} | draft.places_under(path)
    if not isinstance(formulas, list):
        return [(section, places)]
    return [
        (
            section | {"formula": own},
            places | {("formula",): place_of((*path, "formula", index), draft.places)},
        )
        for index, own in enumerate(formulas)
    ]


def _named(specs: list[Spec], keep_name: bool) -> list[Spec]:
    """One name can't do for several models. Add the formulas that differ to it, or else drop it."""
    if len(specs) == 1:
        return specs
    varying = [
        name
        for name in specs[0].parameters
        if any(spec.parameters[name].formula != specs[0].parameters[name].formula for spec in specs)
    ]
    return [
        spec.renamed(f"{spec.name} {spec.formulas(varying)}".strip() if keep_name and spec.name else None)
        for spec in specs
    ]


def _too_many(draft: Draft) -> SpecError:
    return draft.error((), f"this makes more than {MAX_MODELS:,} models. Shorten the lists.")
