"""pydantic's complaints, in the words of a spec."""

from pydantic import ValidationError

from markpy.errors import quote
from markpy.sections import KeyPath, UnknownKey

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
}


def explain(error: ValidationError) -> tuple[KeyPath, str]:
    """Return the key at fault, and what is wrong with it."""
    first = error.errors()[0]
    # pydantic's own steps, for a key or one side of a union, have brackets.
    path = tuple(key for key in first["loc"] if not (isinstance(key, str) and key.endswith("]")))
    context = first.get("ctx", {})
    if isinstance(cause := context.get("error"), UnknownKey):
        path = (*path, cause.key)
    if cause is not None:
        return path, str(cause)
    if first["type"] == "missing":
        return path, "this key is needed."
    if first["type"] == "too_long":
        return path, f"there are too many entries. The limit is {context['max_length']:,}."
    fault = _EXPECTED.get(first["type"], first["msg"].replace("Input", "the value"))
    found = "nothing" if first["input"] is None else quote(first["input"])
    return path, f"{fault}; found {found}."
