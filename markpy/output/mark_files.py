"""MARK's listing (.out), covariance file (.vcv) and residuals (.res). docs/rmark.md describes each."""

import math
import re
import struct
import textwrap
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from markpy.as_mark.estimates import EstimateTable
from markpy.as_mark.residuals import Frequencies
from markpy.as_mark.results import MarkResults
from markpy.escaping import printable
from markpy.numerics.arrays import Array
from markpy.results.base import Estimate
from markpy.results.fit import DerivedRow, Fit, corrected_aic
from markpy.version import __version__

_WIDTH = 110
_BETAS_ON_A_LINE = 25
# RMark looks for these anywhere in the listing, and misreads it if one is also in a name or a message.
_MARKERS = re.compile(
    r"effective sample size|-2logL \{|number of estimated|deviance |aicc|real function parameters|\} =|"
    r"(logit|sin|log|identity|specific) link|attempted ordering|variable *value",
    re.IGNORECASE,
)
_PLACEHOLDER_NOTE = (
    "A row that is marked Boundary, Confounded or Unbounded has no valid error. RMark needs a number, so "
    "the betas are given a huge variance in each direction that the data don't bound."
)


def listing(results: MarkResults, commands: Sequence[str]) -> str:
    """Return the .out file. `commands` are the statements of the batch file, if the model came from one."""
    fit, name = results.fit, f"{{ {_without_markers(results.fit.name)} }}"
    lines = [*_heading(), *_echo(commands), "", f"   Model is {name}", ""]
    lines += _paragraphs("* *  WARNING  * *   ", fit.warnings)
    lines += _statistics(results, name)
    lines += ["", "", f"{results.link.upper():>21} Link Function Parameters of {name}"]
    lines += _table(results.betas, "Beta", (row.label for row in results.betas.rows), fit.level, 4)
    lines += ["", "", f"{'':19}Real Function Parameters of {name}", *_covariates(results)]
    lines += _table(results.reals, "Estimate", (row.label for row in results.reals.rows), fit.level, 5)
    if results.derived:
        lines += ["", "", f"{'':21}Estimates of Derived Parameters"]
    for table in results.derived:
        lines += [
            "",
            f" {table.title}",
            *_table(table, "Estimate", map(_derived_label, table.rows), fit.level, 5),
        ]
    lines += ["", *_ordering(results)]
    has_placeholders = any(
        row.status not in ("estimated", "fixed")
        for table in (results.betas, results.reals, *results.derived)
        for row in table.rows
    )
    lines += _paragraphs("Note: ", [*fit.notes, *([_PLACEHOLDER_NOTE] if has_placeholders else [])])
    ending = "E X E C U T I O N   S U C C E S S F U L" if fit.converged else "N O T   C O N V E R G E D"
    return "\n".join([*lines, " INPUT --- proc stop;", "", f"{'':10}{ending}", ""])


def refusal(message: str) -> str:
    """Return a listing that has no results, only the reason why."""
    return "\n".join([*_heading(), *_paragraphs("ERROR -- ", [message]), " No model was fitted.", ""])


def _heading() -> list[str]:
    return [
        "",
        f" markpy {__version__} wrote this listing, in Program MARK's layout. MARK itself was not run.",
        " -" * 38,
        "",
    ]


def _without_markers(text: str) -> str:
    """Put an underscore into anything in the text that RMark would take as a marker."""
    return _MARKERS.sub(lambda marker: _with_underscore(marker[0]), printable(text))


def _with_underscore(marker: str) -> str:
    return marker.replace(" ", "_") if " " in marker else f"{marker[:-1]}_{marker[-1]}"


def _echo(commands: Sequence[str]) -> list[str]:
    """Repeat the commands, as MARK's interface rebuilds a model from its listing."""
    return [f" INPUT --- {_without_markers(command)};" for command in commands]


def _paragraphs(prefix: str, messages: Iterable[str]) -> Iterator[str]:
    for message in messages:
        yield from textwrap.wrap(
            _without_markers(message),
            _WIDTH,
            initial_indent=f" {prefix}",
            subsequent_indent="    ",
            break_on_hyphens=False,
        )
        yield ""


def _statistics(results: MarkResults, name: str) -> list[str]:
    fit = results.fit
    aicc = corrected_aic(fit.neg2lnl, fit.npar, fit.ess, chat=1)
    values = {
        "-2logL": fit.neg2lnl,
        "Number of Estimated Parameters": fit.npar,
        "DEVIANCE": results.deviance,
        "DEVIANCE Degrees of Freedom": results.deviance_df,
        "c-hat": results.deviance / results.deviance_df if results.deviance_df > 0 else 1,
        "AIC": fit.neg2lnl + 2 * fit.npar,
        "AICc": math.inf if aicc is None else aicc,
        "BIC": fit.neg2lnl + fit.npar * math.log(fit.ess) if fit.ess > 0 else math.nan,
    }
    return [
        f" Data type is {fit.title}",
        f" Link Function Used is {results.link.upper()}",
        f" -2logL(saturated) = {-2 * results.saturated.log_likelihood + 0.0:.10g}",
        f" Effective Sample Size = {fit.ess:.10g}",
        *_overdispersion(fit),
        "",
        *(
            f" {statistic} {name} = {_with_r_spelling(f'{value:.10g}')}"
            for statistic, value in values.items()
        ),
    ]


def _overdispersion(fit: Fit) -> list[str]:
    return [] if fit.chat == 1 else [f" The errors and limits are adjusted for a c-hat of {fit.chat:g}."]


def _covariates(results: MarkResults) -> list[str]:
    if not (values := results.covariates):
        return []
    scale = "standardized" if results.fit.spec.get("standardize") else "unstandardized"
    names = [_without_markers(name).upper() for name in values]
    width = max(22, *map(len, names))
    return [
        "",
        f"      Following estimates based on {scale} individual covariate values:",
        f"{'':10}{'Variable':{width}}   Value",
        f"{'':10}{'-' * width}  {'-' * 14}",
        # RMark reads the last 15 characters, and needs every line to be as long as the first.
        *(
            f"{'':10}{name:{width}} {_number(value)}"
            for name, value in zip(names, values.values(), strict=True)
        ),
    ]


def _table(
    table: EstimateTable, heading: str, labels: Iterable[str], level: float, digits: int
) -> Iterator[str]:
    """Lay out rows in MARK's columns. A row's number takes `digits` columns, and its label 20 more."""
    width = digits + 22
    yield f"{'':{width + 36}}{100 * level:g}% Confidence Interval"
    yield f"{'     Parameter':{width}}  {heading:16}{'Standard Error':16}{'Lower':16}Upper"
    yield " " + "-" * (width - 1) + f"  {'-' * 14}" * 4
    numbers = zip(table.estimate, table.se, table.lcl, table.ucl, strict=True)
    for number, (label, row, columns) in enumerate(zip(labels, table.rows, numbers, strict=True), 1):
        # R takes # for the start of a comment, and in some locales counts columns in bytes.
        shown = _without_markers(label.encode("ascii", "replace").decode().replace("#", "?"))
        start = f" {number:{digits}}:{shown}"[:width]
        yield f"{start:{width}} {' '.join(map(_number, columns))}  {_flag(row)}".rstrip()


def _flag(row: Estimate) -> str:
    if row.status != "estimated":
        return row.status.capitalize()
    return "Profile" if getattr(row, "profiled", False) else ""


def _derived_label(row: DerivedRow) -> str:
    time = None if row.time is None else f"t{row.time:g}"
    # The group is last, since a long label is cut short.
    return " ".join(filter(None, (row.quantity, row.stratum, time, row.group)))


def _number(value: float) -> str:
    """Write 8 significant digits in 15 columns, the first of them for the sign."""
    return f"{_with_r_spelling(f'{value + 0.0: #.8G}'):15}"


def _with_r_spelling(number: str) -> str:
    return re.sub("(?i)inf", "Inf", re.sub("(?i)nan", "NaN", number))


def _ordering(results: MarkResults) -> list[str]:
    if results.fit.npar == results.fit.nbeta:
        return []
    numbers = [str(index + 1) for index in results.betas_by_estimability]
    starts = range(0, len(numbers), _BETAS_ON_A_LINE)
    return [
        " Attempted ordering of parameters by estimatibility:",
        *("  " + " ".join(numbers[start : start + _BETAS_ON_A_LINE]) for start in starts),
        "",
    ]


def covariance_file(results: MarkResults) -> bytes:
    """Return the .vcv file, as Fortran's unformatted sequential records."""
    betas, reals, derived = results.betas, results.reals, results.derived
    longest = max((len(table.rows) for table in derived), default=0)
    counts = len(betas.rows), len(reals.rows), len(results.fit.data.groups), longest
    records = [_record("BINARY", struct.pack("<4i", *counts))]
    records += _records_of("BETA", betas, betas.estimate)
    records += _records_of("REAL", reals, reals.estimate - results.real_offsets)
    for number, table in enumerate(derived, 1):
        records.append(_record(f"DERIVED{number if number > 1 else ''}", struct.pack("<i", len(table.rows))))
        records += _records_of("DERV", table, table.estimate)
    return b"".join(records)


def _records_of(prefix: str, table: EstimateTable, estimate: Array) -> list[bytes]:
    columns = {"PAR": estimate, "SE": table.se, "LCI": table.lcl, "UCI": table.ucl}
    tagged = [(f"{prefix} {name}", values) for name, values in columns.items()]
    tagged += [(f"ROW{number:5}", row) for number, row in enumerate(table.covariance, 1)]
    return [_record(tag, np.asarray(values, dtype="<f8").tobytes()) for tag, values in tagged]


def _record(tag: str, data: bytes) -> bytes:
    length = struct.pack("<i", 8 + len(data))
    return length + f"{tag:8.8}".encode() + data + length


def residuals_file(frequencies: Frequencies) -> str:
    lines = []
    for history, observed, expected in zip(*frequencies, strict=True):
        pairs = (f"{count:10.1f}\t{_number(mean)}\t" for count, mean in zip(observed, expected, strict=True))
        lines.append(f" {history}\t{''.join(pairs)}\n")
    return "".join(lines)
