"""The type of a MARK batch file, judged before anything else in it."""

from markpy.data.files import File
from markpy.errors import SpecError, quote
from markpy.models.registry import type_named
from markpy.spec.batch.reading import stated_type


def require_known_type(file: File) -> None:
    """Other types have options, records and PIMs of their own, and a complaint of those would mislead."""
    if (stated := stated_type(file)) and type_named(stated.name) is None:
        raise SpecError(
            f"{stated.place}: markpy has no model type {quote(stated.name)}, so it can't use this batch "
            "file. 'markpy types' lists those that it has."
        )
