"""Findings as one page of HTML, which loads nothing and runs no script."""

from importlib import resources
from itertools import groupby
from typing import Any, NamedTuple

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from markpy.bayes.result import LooTable, Posterior
from markpy.escaping import printable
from markpy.estimate.result import Fit
from markpy.output.drawing.rendering import render
from markpy.output.fit_text import fit_parts
from markpy.output.inline_svg import inline_svg
from markpy.output.layout import SINGLE_VALUES, Parts
from markpy.output.posterior_text import loo_parts, posterior_parts
from markpy.output.selection_text import average_parts, table_parts
from markpy.output.yaml_text import format_spec
from markpy.reporting.figures import Figure, Topic
from markpy.reporting.findings import Findings
from markpy.version import __version__

_HEADINGS: dict[Topic, str] = {
    "transitions": "Transitions",
    "parameters": "Estimates",
    "derived": "Derived values",
    "covariates": "Covariates",
    "traces": "Chains",
}


class _Drawn(NamedTuple):
    number: int
    figure: Figure
    svg: Markup


def report_page(findings: Findings, title: str | None) -> str:
    table = findings.table
    ranking = loo_parts(table) if isinstance(table, LooTable) else table_parts(table)
    shown = _parts_shown(findings) or Parts(ranking.facts, [], [])
    reported = (own for own in findings.figures if own.is_reported)
    drawn = [_drawn(number, own, findings.converged) for number, own in enumerate(reported, 1)]
    tables = [own for own in shown.tables if own.rows]
    # The single derived values, such as N*, are what many readers came for.
    leading = {"derived": [own for own in tables if own.title == SINGLE_VALUES]}
    topics = [
        (topic, heading, leading.get(topic, []), [own for own in drawn if own.figure.topic == topic])
        for topic, heading in _HEADINGS.items()
    ]
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, finalize=_as_text, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(_packaged("report.html.jinja")).render(
        style=Markup(_packaged("report.css")),
        title=title or shown.facts.title,
        summary=shown.facts,
        findings=findings,
        model_warnings=[(_ranks(ranks), text) for text, ranks in findings.model_warnings.items()],
        rankings=[own for own in ranking.tables if own.rows],
        ranking_notes=ranking.notes,
        topics=[own for own in topics if own[2] or own[3]],
        tables=[own for own in tables if own.title != SINGLE_VALUES],
        notes=[own for own in (*shown.notes, *findings.notes) if own not in ranking.notes],
        recipes=[(own, format_spec(own.spec).splitlines()) for own in findings.recipes],
        fingerprints=dict.fromkeys([table.data.fingerprint, *(own.fingerprint for own in findings.recipes)]),
        versions=dict.fromkeys(own.markpy_version for own in findings.recipes),
        version=__version__,
    )


def _parts_shown(findings: Findings) -> Parts | None:
    shown = findings.shown
    if isinstance(shown, Fit):
        return fit_parts(shown)
    if isinstance(shown, Posterior):
        return posterior_parts(shown)
    return None if shown is None else average_parts(shown)


def _drawn(number: int, figure: Figure, converged: bool) -> _Drawn:
    content = render(figure, "svg", converged).content
    return _Drawn(number, figure, Markup(inline_svg(content, f"f{number}-", printable(figure.title))))


def _as_text(value: Any) -> Any:
    """Escaping keeps markup out, and this the characters that would reorder or hide the text around them."""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _packaged(name: str) -> str:
    return resources.files("markpy.output").joinpath(name).read_text(encoding="utf-8")


def _ranks(ranks: list[int]) -> str:
    runs = ([rank for _, rank in run] for _, run in groupby(enumerate(ranks), lambda own: own[1] - own[0]))
    spans = ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)
    return f"Model{'s' * (len(ranks) > 1)} {spans}"
