"""What every stored result shares: frozen records, strict JSON, and rows as a DataFrame."""

import json
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, ConfigDict

from markpy.data.files import FilePath, require_writable, write_file
from markpy.data.outputs import Writes
from markpy.estimate.result_files import check_format, file_content

if TYPE_CHECKING:
    import pandas

Status = Literal["estimated", "fixed", "boundary", "confounded", "unbounded", "undefined"]
Time = int | float


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, serialize_by_alias=True, defer_build=True)


class Result(Record):
    """What a command prints with `--format json`."""

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"

    def save(self, path: FilePath, table: str | None = None) -> None:
        """Save as JSON, or as tables if the name ends in .csv, .tsv or .xlsx. Only JSON can be loaded again.

        table: the one that a CSV or TSV holds, by default the main one. A workbook has them all.
        """
        require_writable(path)
        check_format(type(self), path, table)
        writes = Writes()
        with writes.attempt(path):
            write_file(path, file_content(self, path, table))
        writes.finish(self)

    def __str__(self) -> str:
        return repr(self)


class Estimate(Record):
    estimate: float | None
    se: float | None
    lcl: float | None
    ucl: float | None
    status: Status


class RealKeys(Record):
    parameter: str
    label: str
    group: str | None = None
    stratum: str | None = None
    tostratum: str | None = None
    session: Time | None = None
    method: str | None = None
    mixture: int | None = None
    time: Time | None = None
    age: Time | None = None
    cohort: Time | None = None


class DerivedKeys(Record):
    quantity: str
    group: str | None = None
    stratum: str | None = None
    time: Time | None = None


# pydantic puts the last base's fields first.
class DerivedEstimate(Estimate, DerivedKeys):
    pass


def frame(rows: Sequence[Record], row_type: type[Record]) -> "pandas.DataFrame":
    import pandas

    fields = row_type.model_fields
    table = pandas.DataFrame([row.model_dump() for row in rows], columns=list(fields))
    return table.astype({name: float for name, field in fields.items() if field.annotation == float | None})


def finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None
