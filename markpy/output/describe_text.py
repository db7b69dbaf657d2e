"""A summary, a design and the list of types as plain text."""

from collections import defaultdict
from collections.abc import Iterator

from markpy.data.coding import CODING_NAMES
from markpy.describe.compiled import CompiledDesign, Pim, entry_text
from markpy.describe.counts import MArrayRow
from markpy.describe.model_types import ModelTypes
from markpy.describe.summary import Summary
from markpy.errors import plural
from markpy.output import layout
from markpy.output.layout import Table

_LAYOUTS = {
    "inp": "an .inp file",
    "histories": "a table with a column of histories",
    "occasions": "a table with a column for each occasion",
    "captures": "a table with a row for each capture",
    "nests": "a table with a row for each nest",
    "measures": "a table",
}
_WIDEST_TABLE = 120


def format_summary(summary: Summary) -> str:
    """Return what the file holds, its counts by occasion and its m-array as plain text."""
    sizes = ", ".join(f"{name} ({count:.10g})" for name, count in summary.group_animals.items())
    facts = {
        "Groups": sizes * (len(summary.groups) > 1),
        "Records": f"{summary.records}, in {_LAYOUTS[summary.layout]}",
        "Coding": CODING_NAMES[summary.coding],
    }
    columns = [[row.column, row.read_as] for row in summary.column_rows]
    is_too_wide = summary.occasions * len(summary.states) > _WIDEST_TABLE and bool(summary.marray_rows)
    sections: list[layout.Section] = [
        layout.facts("Summary", summary, facts),
        Table("Columns", ["Column", "Read as"], "<<", columns),
        _counts(summary),
        *(() if is_too_wide else _m_arrays(summary)),
    ]
    wide = ["The m-array is too wide to show. --format csv --table marray gives it."] * is_too_wide
    return layout.page(sections, [*summary.notes, *wide], summary.warnings)


def _count(number: float | None) -> str:
    return f"{number or 0:.10g}"


def _counts(summary: Summary) -> Table:
    totals = [row for row in summary.count_rows if row.group is None and row.stratum is None]
    seen = {(row.occasion, row.group, row.stratum): row.seen for row in summary.count_rows}
    states = {row.stratum for row in summary.count_rows}
    parts: dict[str, tuple[str | None, str | None]]
    parts = {f"State {state}": (None, state) for state in summary.states if state in states}
    parts |= {
        f"Group {own}": (own, None) for own in summary.groups if 1 < len(summary.groups) <= _WIDEST_TABLE
    }
    optional = {
        "lost": "Lost",
        "dead": "Failed" if summary.coding == "nest" else "Dead",
        "not_sampled": "Not sampled",
    }
    fields = {"seen": "Seen", "new": "New"}
    fields |= {name: title for name, title in optional.items() if any(getattr(row, name) for row in totals)}
    rows = [
        [
            str(row.occasion),
            str(row.time),
            *(_count(getattr(row, name)) for name in fields),
            *(_count(seen.get((row.occasion, *key))) for key in parts.values()),
        ]
        for row in totals
    ]
    headings = ["Occasion", "Time", *fields.values(), *parts]
    return Table("Counts by occasion", headings, ">" * len(headings), rows)


def _m_arrays(summary: Summary) -> Iterator[Table]:
    by_group = defaultdict(list)
    for row in summary.marray_rows:
        by_group[row.group].append(row)
    for group, rows in by_group.items():
        yield _m_array(
            summary,
            rows,
            f"m-array{f', group {group}' * (group is not None)}: releases by when they were next found",
        )


def _m_array(summary: Summary, rows: list[MArrayRow], title: str) -> Table:
    def label(time: float | None, state: str | None) -> str:
        return f"{time} {state}" if len(summary.states) > 1 and state in summary.states else str(time)

    has_live = summary.coding == "single" or any(row.next_stratum and not row.dead for row in rows)
    found = {(row.next_time, row.next_stratum, row.dead) for row in rows}
    columns = [
        (time, state, dead)
        for time in dict.fromkeys(summary.times)
        for dead in (False, True)
        for state in (summary.study().codes if dead else summary.states)
        if (time, state, dead) in found or (has_live and not dead and time != summary.times[0])
    ]
    releases: dict[tuple[float, str], dict[tuple[float | None, str | None, bool], float]] = defaultdict(dict)
    for row in rows:
        releases[row.time, row.stratum][row.next_time, row.next_stratum, row.dead] = row.animals
    lines = [
        [
            label(time, state),
            _count(sum(cells.values())),
            *(_count(cells.get(own)) * ((own[0], own[2]) > (time, False)) for own in columns),
            _count(cells.get((None, None, False))),
        ]
        for (time, state), cells in releases.items()
    ]
    headings = ["Time", "Released", *(label(*own[:2]) + " dead" * own[2] for own in columns), "Never"]
    return Table(title, headings, "<" + ">" * (len(headings) - 1), lines)


def format_design(design: CompiledDesign) -> str:
    """Return the PIMs and the design matrix as plain text."""
    size = f"{plural(len(design.matrix_rows), 'real parameter')}, from {plural(len(design.betas), 'beta')}"
    numbers = [f"B{number}" for number in range(1, len(design.betas) + 1)]
    rows = [
        [
            str(row.index),
            row.label,
            row.link if row.fixed is None else f"fixed at {row.fixed:g}",
            *map(entry_text, row.entries),
        ]
        for row in design.matrix_rows
    ]
    sections: list[layout.Section] = [
        layout.facts(f"{design.title}: {design.name}", design.data, {"Design": size}),
        *(_pim(pim, len(str(len(rows)))) for pim in design.pims),
        Table("Design matrix", ["", "Parameter", "Link", *numbers], "><<" + ">" * len(numbers), rows),
        Table("Betas", ["", "Beta"], "<<", list(zip(numbers, design.betas, strict=True))),
    ]
    return layout.page(sections, design.notes, design.warnings)


def _pim(pim: Pim, digits: int) -> list[str]:
    title = " ".join(
        filter(None, ("PIM for", pim.parameter, pim.group and f"group {pim.group}", pim.qualifier))
    )
    width = len(pim.rows[0]) * (digits + 2)
    return [title, *("".join(f"{index:>{digits + 2}}" for index in row).rjust(width) for row in pim.rows)]


def format_types(types: ModelTypes) -> str:
    """Return each model type, with its data and parameters, as plain text."""
    sections = [
        [
            f"{row.name}: {row.title}" + f" (also {', '.join(row.aliases)})" * bool(row.aliases),
            f"  For {CODING_NAMES[row.coding]}.",
            *(
                f"  {name:<{max(map(len, row.parameters))}}  {meaning}"
                for name, meaning in row.parameters.items()
            ),
        ]
        for row in types.type_rows
    ]
    return layout.page(sections, [], [])
