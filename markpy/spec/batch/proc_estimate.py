"""`proc estimate`: PIMs, a design matrix, links, fixed values and labels."""

import re
from collections.abc import Callable
from itertools import accumulate
from typing import ClassVar

import numpy as np

from markpy.data.inp.batch_file import Statement
from markpy.data.inp.tokens import is_number
from markpy.data.study import tidy_time
from markpy.errors import plural
from markpy.limits import MAX_BETAS, MAX_FORMULA_LENGTH, MAX_REALS
from markpy.spec.batch.proc_chmatrix import Settings
from markpy.spec.batch.translation import Translation, count_in, fault, options_of

# Apart from the first two, these options only choose among MARK's numerical methods.
_OPTIONS = ("link", "standardize", "varest", "noloop", "simanneal", "useobserved", "nostanddm", "threads")
_PARAMETER_NAMES = {"gamma''": "GammaDoublePrime", 'gamma"': "GammaDoublePrime", "gamma'": "GammaPrime"}
_PIM = (
    r"group ?= ?(\d{1,6}) (\S+) (.*?) ?rows ?= ?(\d{1,6}) cols ?= ?\d+ "
    r"(?:striang|(?:triang|square) ?(\w+ ?= ?\d+)?)"
)
_ROW = re.compile(r"(?!proc |initial )[^=]*", re.IGNORECASE)
# An entry of a design matrix, or an argument within it, but not the name of a function.
_ARGUMENT = re.compile(r"(?<![^(),])[^(),]++(?!\()")


def read_estimate(statements: list[Statement], settings: Settings) -> Translation:
    """Translate one model, whose `statements` run from its `proc estimate` up to the next `proc`."""
    return _Reader(statements, settings).read()


class _Reader:
    def __init__(self, statements: list[Statement], settings: Settings) -> None:
        self.heading, self.settings, self.keys = statements[0], settings, Translation()
        self.pending = statements[:0:-1]
        # These two are keyed as MARK's labels are: 'b' for betas and 'r' for reals.
        self.labels: dict[str, dict[int, tuple[str, Statement]]] = {"b": {}, "r": {}}
        self.sizes: dict[str, int] = {}
        # For each parameter and state of origin, the destinations that have a PIM.
        self.destinations: dict[str, dict[str, set[str]]] = {}

    def read(self) -> Translation:
        options = options_of(self.heading, 2, _OPTIONS)
        while self.pending:
            statement = self.pending.pop()
            for pattern, handle in self.handlers.items():
                if match := re.fullmatch(pattern, statement.text, re.IGNORECASE):
                    handle(self, statement, match)
                    break
            else:
                raise fault(statement, "is not a statement that markpy supports, and may change the results")
        if "pims" not in self.keys.tree or not self.sizes:
            raise fault(self.heading, "has no PIMs or no design matrix after it. The file may be cut short")
        self._finish_links(options.get("link", "sin"))
        self._finish_labels()
        self._finish_subtraction()
        self._finish_options(options)
        if self.settings.covariates:
            self._finish_report_at()
            if "standardize" in options:
                self._standardize()
        return self.keys

    def _following(self, heading: Statement, count: int, pattern: re.Pattern[str] = _ROW) -> list[Statement]:
        """Remove and return the `count` statements that belong to a heading, such as the rows of a PIM."""
        lines = self.pending[: -count - 1 : -1]
        matching = next(
            (index for index, line in enumerate(lines) if not pattern.fullmatch(line.text)), len(lines)
        )
        if matching < count:
            raise fault(
                heading,
                f"needs {plural(count, 'statement')} after it, each ending in ';', but has {matching}",
            )
        del self.pending[len(self.pending) - count :]
        return lines

    def _name(self, statement: Statement, match: re.Match[str]) -> None:
        if name := match[1].strip().removeprefix("{").removesuffix("}").strip():
            self.keys.put(("name",), name, statement)

    def _fixed(self, statement: Statement, match: re.Match[str]) -> None:
        pattern = re.compile(r"parm ?\( ?(\d{1,7}) ?\) ?= ?(\S+)", re.IGNORECASE)
        for line in self._following(statement, int(match[1]), pattern):
            index, value = pattern.findall(line.text)[0]
            if self.keys.tree.get("fixed", {}).get(str(int(index))) != value:
                self.keys.put(("fixed", str(int(index))), value, line)

    def _pim(self, statement: Statement, match: re.Match[str]) -> None:
        group, name, qualifier, rows, shorthand = match.groups()
        groups, name = self.settings.groups, _PARAMETER_NAMES.get(name.lower(), name)
        # Early versions of multi-scale occupancy had other names for Theta and for a session.
        if name == "Delta" and any("p sampling occasion" in line.text.lower() for line in self.pending):
            name = "Theta"
        if not 0 < int(group) <= len(groups):
            raise fault(statement, f"is for group {group}, but proc chmatrix says {len(groups)}")
        if int(rows) == 0:
            return
        path: tuple[str, ...] = ("pims", name)
        if len(groups) > 1:
            path += (groups[int(group) - 1],)
        if qualifier:
            path += (self._pim_key(statement, name, qualifier),)
        if shorthand:
            self.keys.put(path, shorthand, statement)
        else:
            lines = self._following(statement, int(rows))
            self.keys.put_rows(path, [line.text.split() for line in lines], statement, lines)

    def _pim_key(self, statement: Statement, name: str, qualifier: str) -> str:
        """Return the spec's key for a PIM that MARK qualifies with a state, a session, both, or a move."""
        pattern = r"(?:(\w)(?::.*)? )?(?:session|primary|sampling occasion) (\d{1,6})"
        if match := re.fullmatch(pattern, qualifier, re.IGNORECASE):
            state, session = match[1] or "", int(match[2])
            times = list(dict.fromkeys(map(tidy_time, accumulate(self.settings.intervals, initial=1))))
            if not 0 < session <= len(times):
                raise fault(
                    statement, f"is for a session that the time intervals don't give: they have {len(times)}"
                )
            return f"{state} session {times[session - 1]}".strip()
        if move := re.fullmatch(r"(\w) to (\w)", qualifier):
            self.destinations.setdefault(name, {}).setdefault(move[1], set()).add(move[2])
        return qualifier.partition(":")[0]

    def _initial(self, statement: Statement, match: re.Match[str]) -> None:
        self.keys.put(("initial",), match[1].split(), statement)

    def _design(self, statement: Statement, _match: re.Match[str]) -> None:
        options = options_of(statement, 2, ("constraints", "covariates", "identity"))
        reals, betas = (count_in(options, key, statement) for key in ("constraints", "covariates"))
        if self.sizes or reals > MAX_REALS or betas > MAX_BETAS:
            limits = f"is over the limit of {MAX_REALS:,} rows or {MAX_BETAS:,} columns"
            raise fault(statement, "repeats an earlier statement" if self.sizes else limits)
        self.sizes = {"r": reals, "b": betas}
        if "identity" in options:
            if reals != betas:
                raise fault(statement, "is not square, so it can't be an identity")
            return
        lines = self._following(statement, reals)
        self.keys.put_rows(
            ("design_matrix",), [self._design_row(line, betas) for line in lines], statement, lines
        )

    def _design_row(self, line: Statement, betas: int) -> list[str]:
        """Return a row's entries, with the covariates under markpy's names.

        MARK's names ignore case and can hold punctuation, and COL2 stands for the row's second entry.
        """
        names, entries = dict(self.settings.covariates), list[str]()
        for entry in re.sub(r" ?([(,]) ?| (\))", r"\1\2", line.text).split():
            entries.append(_ARGUMENT.sub(lambda word: names.get(word[0].lower(), word[0]), entry))
            if len(entries[-1]) > MAX_FORMULA_LENGTH:
                raise fault(line, f"has an entry of more than {MAX_FORMULA_LENGTH:,} characters")
            names.setdefault(f"col{len(entries)}", entries[-1])
        if len(entries) != betas:
            raise fault(
                line,
                f"has {plural(len(entries), 'entry', 'entries')}, but the design matrix has {betas} columns",
            )
        return entries

    def _links(self, statement: Statement, match: re.Match[str]) -> None:
        lines = self._following(statement, int(match[1]))
        self.keys.put_rows(("links",), [line.text for line in lines], statement, lines)

    def _label(self, statement: Statement, match: re.Match[str]) -> None:
        self.labels.setdefault(match[1].lower(), {})[int(match[2])] = match[3], statement

    def _profile(self, statement: Statement, match: re.Match[str]) -> None:
        chat, reals = match[1], match[2].replace(",", " ").split()
        self.keys.put(("profile", "reals"), reals, statement)
        # RMark writes chat=1 when none is set. Leaving it out lets --chat apply to these limits too.
        if chat and not (is_number(chat) and float(chat) == 1):
            self.keys.put(("profile", "chat"), chat, statement)

    def _covariate_values(self, statement: Statement, match: re.Match[str]) -> None:
        names, values = self.settings.covariates.values(), match[1].replace(",", " ").split()
        if len(values) != len(names):
            raise fault(
                statement, f"has {plural(len(values), 'value')} for {plural(len(names), 'covariate')}"
            )
        self.keys.put(("report_at",), dict(zip(names, values, strict=True)), statement)

    handlers: ClassVar[dict[str, Callable[["_Reader", Statement, re.Match[str]], None]]] = {
        r"([bdr])label ?\( ?(\d{1,7}) ?\) ?= ?(.*)": _label,
        _PIM: _pim,
        r"model ?=(.*)": _name,
        r"fixed ?= ?(\d{1,7})": _fixed,
        r"initial (.*)": _initial,
        r"design matrix .*": _design,
        r"links ?= ?(\d{1,7})": _links,
        r"profile intervals(?: chat ?= ?(\S+))?(.*)": _profile,
        r"icvalues\b ?=?(.*)": _covariate_values,
    }

    def _finish_links(self, common: str) -> None:
        links = self.keys.tree.get("links")
        if (common.lower() == "parm-specific") != (links is not None):
            raise fault(self.heading, "must have link=Parm-Specific if, and only if, 'links=' follows")
        if links is None:
            self.keys.put(("links",), common, self.heading)
        for index in (int(key) - 1 for key in self.keys.tree.get("fixed", ())):
            # MARK leaves a fixed value out of its set, and doesn't scale the others to make room for it.
            if links and 0 <= index < len(links) and links[index].lower().startswith("mlogit"):
                links[index] = "logit"

    def _finish_labels(self) -> None:
        for prefix, key in (("b", "beta_labels"), ("r", "real_labels")):
            by_index, size = self.labels[prefix], self.sizes[prefix]
            for index, (_, statement) in by_index.items():
                if not 0 < index <= size:
                    raise fault(statement, f"is out of range: the design matrix has {size}")
            labels = [by_index[index][0] if index in by_index else "" for index in range(1, size + 1)]
            if any(labels):
                self.keys.put((key,), labels, self.heading)

    def _finish_subtraction(self) -> None:
        """Mark the move from each state that has no PIM as the one found by subtraction."""
        for name, by_origin in self.destinations.items():
            for origin, listed in by_origin.items():
                missing = [state for state in self.settings.states if state not in listed]
                if len(missing) == 1 and missing != [origin]:
                    self.keys.put(("parameters", name, "subtract", origin), missing[0], self.heading)

    def _finish_options(self, options: dict[str, str]) -> None:
        settings, parameters = self.settings, self.keys.tree["pims"]
        # MARK's interface writes `mixtures` for every type, so only the PIMs say whether it means anything.
        if "pi" in parameters and "mixtures" in settings.options and not settings.states:
            self.keys.put(("mixtures",), settings.options["mixtures"], settings.heading)
        if settings.covariates and parameters.keys() & {"f0", "N"} and parameters.keys() & {"S", "Phi"}:
            self.keys.put(("unseen_covariates",), "first-record", settings.heading)
        if options.get("varest", "2ndpart").lower() != "2ndpart":
            self.keys.warnings.append(
                f"{self.heading.place}: varest={options['varest']} is not acted on. The errors come from the "
                "second derivatives, as with varest=2ndPart, and may differ a little from MARK's."
            )

    def _finish_report_at(self) -> None:
        settings = self.settings
        if "report_at" in self.keys.tree or "icmeans" in settings.options:
            return
        if "icuserspecified" in settings.options:
            raise fault(settings.heading, "has ICUserSpecified, but the model has no 'icvalues'")
        # The first record's values are what ICFirst asks for, and are also MARK's default.
        records = settings.records
        first = map(repr, records.covariates[records.lines.argmin()].tolist())
        self.keys.put(
            ("report_at",), dict(zip(records.study.covariates, first, strict=True)), settings.heading
        )

    def _standardize(self) -> None:
        """Give each covariate its mean and sample standard deviation, over all the animals."""
        records = self.settings.records
        squares = records.count @ (records.covariates - records.covariate_means) ** 2
        deviations = np.sqrt(squares / max(records.count.sum() - 1, 1))
        entries = " ".join(entry for row in self.keys.tree.get("design_matrix", ()) for entry in row)
        used = set(re.findall(r"[\w.]+", entries))
        for name, mean, sd in zip(records.study.covariates, records.covariate_means, deviations, strict=True):
            if sd > 1e-12 * abs(mean):
                self.keys.put(
                    ("standardize", name), {"mean": repr(float(mean)), "sd": repr(float(sd))}, self.heading
                )
            elif name in used:
                raise fault(self.heading, f"can't standardize {name}, which is the same for every animal")
