"""What the sections of a spec share: known keys only, and the kinds of value that several take."""

import re
from collections import Counter
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from markpy.errors import quote, suggest

KeyPath = tuple[str | int, ...]
SINGLE_ALLOWED = "x-single"
"""Marks, for the JSON Schema, a list that one item can stand for."""


class UnknownKey(ValueError):
    def __init__(self, key: str, choices: list[str]) -> None:
        super().__init__(f"there is no such key. {suggest(key, choices)}")
        self.key = key


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False, defer_build=True
    )

    @classmethod
    def expand_shorthand(cls, given: Any) -> Any:
        return given

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        given = cls.expand_shorthand(given)
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                raise UnknownKey(key, known)
        return given


def as_list(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


def no_repeats(names: list[str]) -> list[str]:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{quote(name)} is listed twice.")
    return names


def _column_name(name: str) -> str:
    if not re.fullmatch(r"[^\W\d][\w.]*", name):
        raise ValueError(
            f"{quote(name)} can't be used in a formula. Use a letter, then letters, digits or _."
        )
    return name


_Item = TypeVar("_Item")
OneOrMore = Annotated[list[_Item], BeforeValidator(as_list), Field(json_schema_extra={SINGLE_ALLOWED: True})]
ColumnName = Annotated[str, AfterValidator(_column_name)]
