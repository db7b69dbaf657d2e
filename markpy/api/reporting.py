"""`markpy report`."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from markpy.api.arguments import written
from markpy.api.findings import findings_of
from markpy.api.loading import Saved
from markpy.api.public import public
from markpy.data.files import FilePath
from markpy.data.table_files import require_ending
from markpy.errors import MarkpyError
from markpy.extras import import_from_extra
from markpy.reporting.gathering import Choices

_NOT_PAGES = (".json", ".yaml", ".yml", ".inp", ".csv", ".xlsx", ".svg", ".pdf", ".png", ".docx")


@dataclass(frozen=True)
class Report:
    html: str = field(repr=False)
    warnings: list[str]


@public
def report(
    fits: Saved,
    *,
    out: FilePath | None = None,
    title: str | None = None,
    rank: int | None = None,
    chat: float | None = None,
    level: float | None = None,
) -> Report:
    """Make one page of HTML that needs no other file. It needs the `report` extra.

    fits: fits or posteriors, files of them, folders of those, or the table that `select` returned.
        Several fits are averaged, and of several posteriors the best is shown.
    out: a file to save the page in.
    title: its heading.
    rank: show the estimates of the model with this place in the table instead.
    chat, level: in place of the fits' own.
    """
    for library in ("matplotlib", "jinja2"):
        import_from_extra(library, "report")
    from markpy.output.report_page import report_page

    if out is not None and Path(out).suffix.lower() in _NOT_PAGES:
        raise MarkpyError(f"{os.fspath(out)}: a report is a page of HTML. Give a name that ends in .html.")
    require_ending(out, (".html", ".htm"), "A report is a page of HTML. Give a name that ends in .html.")
    findings = findings_of(fits, out, Choices(rank, chat, level))
    page = report_page(findings, title)
    return written(Report(page, findings.warnings), out, lambda _: page)
