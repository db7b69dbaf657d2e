"""A YAML file or a mapping, with overrides, to a Spec that remembers where each key was written."""

from collections.abc import Sequence
from copy import deepcopy

from pydantic import ValidationError

from markpy.errors import SpecError, quote
from markpy.spec.draft import Draft, SpecSource
from markpy.spec.schema import MAKES_A_SET, Spec, UnknownKey, error_at
from markpy.spec.yaml_tree import KeyPath

_EXPECTED = {
    "dict_type": "expected keys with values, as in '{key: value}'",
    "model_type": "expected keys with values, as in '{key: value}'",
    "list_type": "expected a list, as in '[a, b]'",
    "string_type": "expected a word or a number",
    "float_parsing": "expected a number",
    "float_type": "expected a number",
    "int_parsing": "expected a whole number",
    "int_type": "expected a whole number",
    "too_short": "there are too few entries",
    "too_long": "there are too many entries",
}


def load_spec(
    source: SpecSource | None,
    *,
    type: str | None = None,
    overrides: Sequence[str] = (),
    name: str = "the spec",
) -> Spec:
    """Read and check a spec. `name` stands for a mapping in messages."""
    draft = Draft.read(source, name)
    if "models" in draft.tree:
        raise draft.error(("models",), f"this {MAKES_A_SET}")
    apply_options(draft, type, overrides)
    return checked(draft)


def apply_options(draft: Draft, type: str | None, overrides: Sequence[str]) -> None:
    if type is not None:
        draft.put(("type",), type, {(): "--type"})
    name, changes = draft.tree.get("name"), []
    for override in overrides:
        before = deepcopy(draft.tree.get("parameters"))
        draft.override(override)
        changes += [override] if draft.tree.get("parameters") != before else []
    # The name describes the model as it was written, and would mislead in a table of several.
    if changes and isinstance(name, str) and draft.tree["name"] is name:
        draft.tree["name"] = f"{name}, with {' '.join(changes)}"


def checked(draft: Draft) -> Spec:
    if "type" not in draft.tree:
        raise draft.error((), "the model type is not given. Add a line such as 'type: msjs', or use --type.")
    try:
        spec = Spec.model_validate(draft.tree)
    except ValidationError as error:
        raise _explain(error, draft.places) from None
    spec._places = draft.places
    return spec


def _explain(error: ValidationError, places: dict[KeyPath, str]) -> SpecError:
    first = error.errors()[0]
    path = tuple(key for key in first["loc"] if key != "[key]")
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, UnknownKey):
        path = (*path, cause.key)
    if cause is not None:
        return error_at(path, places, str(cause))
    if first["type"] == "missing":
        return error_at(path, places, "this key is needed.")
    fault = _EXPECTED.get(first["type"], first["msg"].replace("Input", "the value"))
    found = "nothing" if first["input"] is None else quote(first["input"])
    return error_at(path, places, f"{fault}; found {found}.")
