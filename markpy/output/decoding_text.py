"""A decoding as plain text."""

from typing import Any

from markpy.decoding.result import Decoding
from markpy.output import layout
from markpy.output.layout import Table

_MOST_STATES = 101


def format_decoding(decoding: Decoding) -> str:
    """Return each record's most likely path, and its state probabilities at each time."""
    tables = [("Most likely paths", "paths")] * (len(decoding.times) > 1)
    is_wide = len(decoding.states) > _MOST_STATES
    title = f"{decoding.title}: states under {decoding.name}"
    sections: list[layout.Section] = [layout.facts(title, decoding.data, {})]
    tables += [("Most likely states", "paths") if is_wide else ("State probabilities", "probabilities")]
    for title, name in tables:
        headings, rows = decoding.flat(name)
        shown = [at for at in range(len(headings)) if any(row[at] is not None for row in rows)]
        lines = [[_cell(headings[at], row[at]) for at in shown] for row in rows]
        words = [headings[at][0].upper() + headings[at][1:].replace("_", " ") for at in shown]
        aligns = "".join("<" if any(isinstance(row[at], str) for row in rows) else ">" for at in shown)
        sections.append(Table(title, words, aligns, lines))
    wide = [f"There are {len(decoding.states):,} states. --format csv gives the chance of each."] * is_wide
    return layout.page(sections, [*decoding.notes, *wide], decoding.warnings)


def _cell(heading: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}" if heading in ("frequency", "time") else layout.fixed_point(value, 4)
    return "" if value is None else str(value)
