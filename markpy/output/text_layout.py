"""The parts of a printed result, and their layout as plain text.

No line is wrapped and no column is cut, so the text is the same on any terminal and in a file. The tables
are laid out here because rich would fit them to the terminal, and pandas is slow to import.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from markpy.errors import listing, plural
from markpy.escaping import printable
from markpy.results.base import DerivedEstimate, DerivedKeys, Estimate
from markpy.results.data_summary import DataSummary

_Keyed = TypeVar("_Keyed", bound=DerivedKeys)

SINGLE_VALUES = "Derived values"
_LEGEND = {
    "boundary": "at the edge of its range, where there is no standard error",
    "confounded": "not estimable; the value shown is one of many that fit equally well",
    "unbounded": "the likelihood has no maximum at a finite value",
    "undefined": "this model and these data don't define it",
}


class Facts(NamedTuple):
    """The heading of a result, and the labelled lines beneath it."""

    title: str
    facts: dict[str, str]


class Table(NamedTuple):
    title: str
    headings: Sequence[str]
    aligns: str
    """A character for each column: < to align it left, or > to align it right."""
    rows: Sequence[Sequence[str]]


Section = Facts | Table | list[str]


class Parts(NamedTuple):
    """The content of a result that its plain text and its HTML report have in common."""

    facts: Facts
    tables: list[Table]
    notes: list[str]

    def as_text(self, warnings: Sequence[str]) -> str:
        return page([self.facts, *self.tables], self.notes, warnings)


def page(sections: Sequence[Section], notes: Sequence[str], warnings: Sequence[str]) -> str:
    """Join the sections, the notes and the warnings into one text. A table with no rows is left out."""
    closing = [
        [title, *(f"  - {line}" for line in lines)]
        for title, lines in (("Notes", notes), ("Warnings", warnings))
        if lines
    ]
    blocks = (*map(_lines, sections), *closing)
    paragraphs = ("\n".join(printable(line).rstrip() for line in lines) for lines in blocks if lines)
    return "\n\n".join(paragraphs) + "\n"


def _lines(section: Section) -> list[str]:
    if isinstance(section, Facts):
        return [section.title, "", *(f"  {name:<12} {fact}" for name, fact in section.facts.items())]
    return _table_lines(section) if isinstance(section, Table) else section


def _table_lines(table: Table) -> list[str]:
    cells = [[printable(cell) for cell in row] for row in (table.headings, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    formats = [f"{align}{width}" for align, width in zip(table.aligns, widths, strict=True)]
    heading, *body = ("  ".join(map(format, line, formats)) for line in cells)
    rule = "-" * len(heading.rstrip())
    return [table.title, *(f"  {line}" for line in (heading, rule, *body))] if body else []


def legend(rows: Iterable[Estimate]) -> list[str]:
    """Explain each unusual status that occurs in the rows."""
    statuses = {row.status for row in rows}
    return [f"{status}: {meaning}." for status, meaning in _LEGEND.items() if status in statuses]


def facts(title: str, data: DataSummary, more: dict[str, str]) -> Facts:
    """Make a heading with a description of the data, followed by `more`. Empty facts are left out."""
    lost = f", {data.losses:.10g} lost on capture" if data.losses else ""
    histories = plural(data.histories, "distinct history", "distinct histories")
    of_histories = {
        "Animals": f"{data.animals:.10g}{lost}, with {histories}",
        "Occasions": f"{data.occasions}, at times {listing(data.times, 40, ' ')}",
        "States": ", ".join(data.states),
    }
    responses = map(" out of ".join, zip(data.responses, data.trials, strict=False))
    of_measures = {
        "Rows": f"{data.animals:.10g}",
        "Responses": listing(responses if data.trials else data.responses, 8),
        "Occasions": str(data.occasions) if data.occasions > 1 else "",
    }
    combined = {
        "Data": data.source,
        "Read as": data.read_as,
        **(of_measures if data.responses else of_histories),
        "Groups": ", ".join(data.groups) if len(data.groups) > 1 else "",
        "Covariates": _covariates(data),
    } | more
    return Facts(title, {name: fact for name, fact in combined.items() if fact})


def _covariates(data: DataSummary) -> str:
    """List the covariates with their means. A time-varying one is listed once for all its columns."""
    study, means = data.study(), data.covariate_means
    shown = {name: f"{name} (mean {mean:.7g})" for name, mean in means.items()}
    for names in study.series.values():
        # A few columns with numbered names need not be one covariate over time.
        if len(names) < max(len(set(study.times)) - 1, 2 if names[0] in study.categories else 3):
            continue
        if levels := study.categories.get(names[0]):
            detail = listing(levels, 6)
        else:
            low, high = (f"{end(means[name] for name in names):.4g}" for end in (min, max))
            detail = f"mean {low}" if low == high else f"means {low} to {high}"
        for covariate in means:
            if study.indicators.get(covariate, covariate) in names:
                shown[covariate] = f"{names[0]} to {names[-1]} ({detail})"
    return ", ".join(dict.fromkeys(shown.values()))


def estimate_table(
    title: str, headings: list[str], rows: Sequence[tuple[list[str], Estimate]], level: float, decimals: int
) -> Table:
    """Make a table of estimates. `headings` are those of the label columns, and each row has its labels."""
    lines = [
        [
            *labels,
            *(number(value, decimals) for value in (row.estimate, row.se, row.lcl, row.ucl)),
            "" if row.status == "estimated" else row.status,
        ]
        for labels, row in rows
    ]
    columns = [*headings, "Estimate", "SE", *limit_headings(level), ""]
    return Table(title, columns, "<" * len(headings) + ">>>><", lines)


def limit_headings(level: float) -> list[str]:
    return [f"{100 * level:g}% {side}" for side in ("lower", "upper")]


def derived_layouts(
    rows: Sequence[_Keyed], titles: dict[str, str], data: DataSummary
) -> Iterator[tuple[str, list[str], list[tuple[list[str], _Keyed]]]]:
    """Split derived values into tables, and yield the title, label headings and labelled rows of each.

    The values that have no time share the first table. Each quantity that varies over time has its own.
    """
    group_heading = ["Group"] if len(data.groups) > 1 else []

    def group(row: DerivedKeys) -> list[str]:
        return [row.group or ""] if group_heading else []

    if singles := [([titles[row.quantity], *group(row)], row) for row in rows if row.time is None]:
        yield SINGLE_VALUES, ["Quantity", *group_heading], singles
    for quantity, title in titles.items():
        series = [row for row in rows if row.quantity == quantity and row.time is not None]
        if any(row.stratum for row in series):
            labelled = [([*group(row), row.stratum or "all", str(row.time)], row) for row in series]
            yield title, [*group_heading, "State", "Time"], labelled
        elif series:
            yield title, [*group_heading, "Time"], [([*group(row), str(row.time)], row) for row in series]


def derived_tables(
    rows: Sequence[DerivedEstimate], titles: dict[str, str], data: DataSummary, level: float
) -> list[Table]:
    tables = []
    for title, headings, lines in derived_layouts(rows, titles, data):
        are_large = any(row.time is not None and abs(row.estimate or 0) > 10 for _, row in lines)
        tables.append(estimate_table(title, headings, lines, level, decimals=3 if are_large else 5))
    return tables


def real_title(data: DataSummary, report_at: dict[str, float]) -> str:
    if report_at:
        values = listing((f"{name} = {value:.7g}" for name, value in report_at.items()), 6)
        others = " and the other covariates' means" if len(report_at) < len(data.covariates) else ""
        return f"Real parameters, at {values}{others}"
    return "Real parameters" + (", at the covariate means" if data.covariates else "")


def real_label(label: str, is_subtracted: bool) -> str:
    return f"{label} (by subtraction)" if is_subtracted else label


def fixed_point(value: float | None, decimals: int) -> str:
    # Adding 0.0 turns -0.0 into 0.0.
    return "-" if value is None else f"{round(value, decimals) + 0.0:.{decimals}f}"


def p_value(value: float | None) -> str:
    return "<0.0001" if value is not None and value < 1e-4 else fixed_point(value, 4)


def number(value: float | None, decimals: int) -> str:
    """Format a number with fixed decimals, or in scientific notation if it is very small or very large."""
    # Fixed decimals would hide a slope on a covariate with large units.
    if value and not 10 ** (2 - decimals) <= abs(value) < 1e10:
        return f"{value:.2e}"
    return fixed_point(value, decimals)
