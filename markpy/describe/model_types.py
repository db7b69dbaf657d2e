"""The model types, as a result."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from markpy.data.records import Coding
from markpy.estimate.records import Record, Result, frame
from markpy.models.base import Model

if TYPE_CHECKING:
    import pandas


class TypeRow(Record):
    name: str
    title: str
    aliases: list[str]
    coding: Coding
    parameters: dict[str, str]


class ModelTypes(Result):
    """`types` is a DataFrame."""

    format: Literal["markpy-types"] = "markpy-types"
    version: Literal[1] = 1
    type_rows: list[TypeRow] = Field(alias="types")

    @property
    def types(self) -> "pandas.DataFrame":
        return frame(self.type_rows, TypeRow)


def model_types(types: Iterable[type[Model]]) -> ModelTypes:
    return ModelTypes(
        types=[
            TypeRow(
                name=own.name,
                title=own.title,
                aliases=list(own.aliases),
                coding=own.coding,
                parameters=own.meanings,
            )
            for own in types
        ]
    )
