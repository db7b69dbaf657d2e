"""The checks of a fit as plain text."""

from markpy.errors import plural
from markpy.goodness.result import Goodness
from markpy.output import layout
from markpy.output.layout import Table, fixed_point

_METHODS = {
    "ucare": "U-CARE, total",
    "pearson": "Pearson",
    "fletcher": "Fletcher",
    "bootstrap_deviance": "Bootstrap, deviance",
    "bootstrap_pearson": "Bootstrap, Pearson",
}
_LEVEL = 0.05


def format_gof(goodness: Goodness) -> str:
    """Return the tests by group and overall, what each would suggest, and the estimates of c-hat."""
    facts = {
        "Model": goodness.name,
        "-2lnL": f"{goodness.neg2lnl:.4f}, with {plural(goodness.npar, 'parameter')}",
        "Bootstrap": f"{plural(goodness.replicates, 'replicate')} (seed {goodness.seed})"
        * bool(goodness.replicates),
    }
    meanings = {row.test: f"  {row.test:<6}  {row.suggests}" for row in goodness.test_rows}
    sections: list[layout.Section] = [
        layout.facts(f"{goodness.title}: goodness of fit", goodness.data, facts),
        _tests(goodness),
        ["A failure suggests that", *meanings.values()] * bool(meanings),
        _chats(goodness),
    ]
    return layout.page(sections, goodness.notes, goodness.warnings)


def _sized(value: float) -> str:
    return fixed_point(value, 3) if value < 1e10 else f"{value:.3e}"


def _tests(goodness: Goodness) -> Table:
    grouped, signed = len(goodness.data.groups) > 1, any(row.z is not None for row in goodness.test_rows)
    rows = [
        [
            *[row.group or "all groups"] * grouped,
            row.test,
            fixed_point(row.statistic, 3),
            str(row.df),
            layout.p_value(row.p_value),
            *["" if row.z is None else fixed_point(row.z, 3)] * signed,
            f"fails at {_LEVEL:.0%}" * (row.p_value is not None and row.p_value < _LEVEL),
        ]
        for row in goodness.test_rows
    ]
    headings = [*["Group"] * grouped, "Test", "Chi-square", "df", "p", *["z"] * signed, ""]
    return Table("U-CARE tests", headings, "<" * (1 + grouped) + ">" * (3 + signed) + "<", rows)


def _chats(goodness: Goodness) -> Table:
    rows = [
        [
            _METHODS[row.method],
            _sized(row.chat),
            "" if row.se is None else fixed_point(row.se, 3),
            _sized(row.statistic),
            f"{row.expected:.10g}" if row.expected % 1 == 0 else _sized(row.expected),
            "" if row.p_value is None else layout.p_value(row.p_value),
        ]
        for row in goodness.chat_rows
    ]
    headings = ["Method", "c-hat", "Simulation SE", "Statistic", "Expected", "p"]
    return Table("Overdispersion", headings, "<>>>>>", rows)
