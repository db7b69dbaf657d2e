"""The translation of a whole MARK batch file to the keys of a spec."""

import re
from typing import NamedTuple

from markpy.data.inp.batch_file import Statement, split_batch
from markpy.data.io.files import File
from markpy.spec.batch.proc_chmatrix import read_settings
from markpy.spec.batch.proc_estimate import read_estimate
from markpy.spec.batch.translation import Translation, fault

_TYPE = re.compile(r"proc chmatrix\b.* etype ?= ?([^\s=]+)(?!\S| =)", re.IGNORECASE)


class StatedType(NamedTuple):
    name: str
    place: str


def stated_type(file: File) -> StatedType | None:
    """Return the file's `etype`, without checking any of its other statements."""
    for statement in split_batch(file.decoded().text, file.source).settings:
        if match := _TYPE.match(statement.text):
            return StatedType(match[1], statement.place)
    return None


def translate_batch(file: File, *, with_models: bool) -> Translation:
    """Translate a batch file. Without its models, that gives only `type` and `data`."""
    batch = split_batch(file.decoded().text, file.source)
    settings = read_settings(file, batch)
    keys = settings.keys
    keys.places[()] = file.source
    if not with_models:
        return keys
    models = [read_estimate(statements, settings) for statements in _estimates(batch.commands)]
    if not models:
        raise fault(
            settings.heading, "has no 'proc estimate' after its data, so there is no model. Give --model"
        )
    keys.put(("data", "impossible"), "penalise", settings.heading)
    if len(models) == 1:
        keys.tree |= models[0].tree
    else:
        keys.tree["models"] = [model.tree for model in models]
    for number, model in enumerate(models):
        prefix = ("models", number) if len(models) > 1 else ()
        keys.places |= {(*prefix, *path): place for path, place in model.places.items()}
        keys.warnings += [warning for warning in model.warnings if warning not in keys.warnings]
    return keys


def _estimates(commands: list[Statement]) -> list[list[Statement]]:
    """Split the commands into the statements of each `proc estimate`."""
    estimates: list[list[Statement]] = []
    for statement in commands:
        opening = statement.text.lower().split()[:2]
        if opening == ["proc", "stop"]:
            break
        if opening == ["proc", "estimate"]:
            estimates.append([])
        elif opening[0] == "proc" or not estimates:
            raise fault(statement, "is not a procedure that markpy supports")
        estimates[-1].append(statement)
    return estimates
