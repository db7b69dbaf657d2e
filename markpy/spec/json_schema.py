"""The JSON Schema of a spec, for editors: pydantic's, widened to the shorthands and to sets of models."""

from typing import Any

from markpy.sections import SINGLE_ALLOWED
from markpy.spec.schema import Spec
from markpy.spec.variables import BinsForm, TableForm

# An editor's YAML parser gives these where markpy's keeps the text.
_SCALAR = ["string", "number", "boolean"]


def json_schema() -> dict[str, Any]:
    schema = _widened(Spec.model_json_schema())
    keys, parts = schema["properties"], schema["$defs"]
    formula = parts["ParameterSection"]["properties"]["formula"]
    formula["anyOf"].append({"type": "array", "items": {"type": "string"}})
    parts["Parameter"] = {
        "anyOf": [{"type": "string"}, _ref("ParameterSection"), {"type": "array", "items": _ref("Parameter")}]
    }
    keys["parameters"]["additionalProperties"] = _ref("Parameter")

    parts |= {form.__name__: _widened(form.model_json_schema()) for form in (BinsForm, TableForm)}
    value = {"anyOf": [{"type": _SCALAR}, _ref("Lookup")]}
    parts["Lookup"] = {
        "description": "Values by one design column: a list in its order, or a value for each level.",
        "type": "object",
        "properties": {"default": {"type": _SCALAR}},
        "additionalProperties": {"type": ["array", "object"], "items": value, "additionalProperties": value},
    }
    keys["variables"]["additionalProperties"] = {
        "anyOf": list(map(_ref, ("Lookup", "BinsForm", "TableForm")))
    }

    parts["Model"] = {"type": "object", "properties": dict(keys), "additionalProperties": _ref("Parameter")}
    keys["models"] = {
        "description": "A set of models, each with its changes to the rest of the spec.",
        "type": ["array", "object"],
        "items": _ref("Model"),
        "additionalProperties": _ref("Model"),
    }
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "markpy model spec", **schema}


def _ref(name: str) -> dict[str, str]:
    return {"$ref": f"#/$defs/{name}"}


def _widened(schema: Any) -> Any:
    if isinstance(schema, list):
        return list(map(_widened, schema))
    if not isinstance(schema, dict):
        return schema
    own = {key: _widened(value) for key, value in schema.items() if key not in ("title", SINGLE_ALLOWED)}
    if own.get("type") == "string" and "enum" not in own:
        own["type"] = _SCALAR
    if not schema.get(SINGLE_ALLOWED):
        return own
    notes = {key: own.pop(key) for key in ("description", "default") if key in own}
    return {"anyOf": [own["items"], own], **notes}
