"""`proc chmatrix` and its settings: the model type, and how to read the data."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from markpy.data.declared import GROUP, DataSection, Declared, numbered_covariates, numbered_groups
from markpy.data.encounters import Encounters
from markpy.data.inp.batch_file import BatchFile, Statement
from markpy.data.inp.statements import GROUP_LABEL
from markpy.data.inp.tokens import is_number
from markpy.data.io.files import File
from markpy.data.reading import read_data
from markpy.data.records import formula_name
from markpy.errors import SpecError, plural
from markpy.limits import MAX_COLUMNS, MAX_GROUPS, MAX_OCCASIONS
from markpy.sections import KeyPath
from markpy.spec.batch.translation import Translation, count_in, fault, options_of
from markpy.spec.schema import error_at

_OPTIONS = (
    "occasions",
    "groups",
    "etype",
    "strata",
    "icovar",
    "mixtures",
    "hist",
    "nohist",
    "icmeans",
    "icfirst",
    "icuserspecified",
    "nodes",
)
_FIRST_WORD = re.compile(r"/\*.*?\*/|([^\s;]+)", re.DOTALL)


@dataclass(frozen=True)
class Settings:
    """What the statements before the data say, which every model in the file shares."""

    heading: Statement
    options: dict[str, str]
    groups: list[str]
    states: list[str]
    covariates: dict[str, str]
    """For each of MARK's covariate names, in lower case, the name that a formula can use."""
    intervals: list[float]
    keys: Translation
    file: File

    @cached_property
    def records(self) -> Encounters:
        """The file's data, for the few options that depend on the values of the covariates."""
        keys = self.keys

        def error(path: KeyPath, fault: str) -> SpecError:
            return error_at(("data", *path), keys.places, fault)

        data = DataSection.model_validate(keys.tree["data"])
        return read_data(self.file, Declared(data, error, Path())).encounters


def read_settings(file: File, batch: BatchFile) -> Settings:
    statements = _by_keyword(batch)
    heading, keys = statements["proc chmatrix"], Translation()
    # A file for Program RELEASE has no type, and options of its own.
    options = options_of(heading, 2, _OPTIONS) if "etype" in heading.text.lower() else {}
    if not options.get("etype"):
        raise fault(heading, "needs the model type, as in etype=Live")
    occasions = count_in(options, "occasions", heading)
    group_count = count_in(options, "groups", heading, default=1)
    covariate_count = count_in(options, "icovar", heading, default=0)
    if occasions > MAX_OCCASIONS or not 0 < group_count <= MAX_GROUPS or covariate_count > MAX_COLUMNS:
        raise fault(heading, "has a number of occasions, groups or covariates that is out of range")
    keys.put(("type",), options["etype"], heading)
    keys.put(("data", "occasions"), str(occasions), heading)
    groups = _group_labels(batch, group_count)
    keys.put(("data", "groups"), {GROUP: groups}, heading)

    states = _listed(statements.get("strata"), count_in(options, "strata", heading, 0), "state") or []
    if states:
        keys.put(("data", "states"), states, statements["strata"])
    listed = _listed(statements.get("icovariates"), covariate_count, "covariate")
    names = listed or numbered_covariates(covariate_count)
    keys.put(("data", "covariates"), list(map(formula_name, names)), statements.get("icovariates", heading))

    intervals = _intervals(
        batch, statements.get("time interval"), occasions, count_in(options, "mixtures", heading, 1)
    )
    if intervals:
        keys.put(("data", "intervals"), list(map(repr, intervals)), statements.get("time interval", heading))
    covariates = {name.lower(): formula_name(name) for name in names}
    return Settings(heading, options, groups, states, covariates, intervals, keys, file)


def _by_keyword(batch: BatchFile) -> dict[str, Statement]:
    statements: dict[str, Statement] = {}
    for statement in batch.settings:
        keyword = re.match(r"proc \w*|time interval|strata|icovariates|", statement.text.lower())
        if keyword and keyword[0] and statements.setdefault(keyword[0], statement) is not statement:
            raise fault(statement, "repeats an earlier statement")
    if "proc chmatrix" not in statements:
        raise SpecError(
            f"{batch.source}: there is no 'proc chmatrix' statement. Check the semicolon before it."
        )
    return statements


def _group_labels(batch: BatchFile, count: int) -> list[str]:
    """Return the groups' labels, or their numbers if the labels are not all different."""
    by_number = {
        int(match[1]): match[2] for line in batch.settings if (match := GROUP_LABEL.fullmatch(line.text))
    }
    labels = [by_number.get(int(number)) or number for number in numbered_groups(count)]
    return labels if len(set(labels)) == count else numbered_groups(count)


def _listed(statement: Statement | None, count: int, noun: str) -> list[str] | None:
    """Return the names that a statement lists, and check that there are `count` of them."""
    if statement is None:
        return None
    words = statement.text.replace("=", " ", 1).split()[1:]
    if len(words) != count:
        raise fault(statement, f"names {plural(len(words), noun)}, but proc chmatrix says {count}")
    return words


def _intervals(batch: BatchFile, statement: Statement | None, occasions: int, mixtures: int) -> list[float]:
    """Return the intervals between occasions, or an empty list if they are absent, all 1 or all 0."""
    qualifiers = " ".join(
        line.text for line in batch.commands if line.text.lower().startswith("group")
    ).lower()
    if " primary " in qualifiers or " sampling occasion " in qualifiers:
        # In multi-scale occupancy, MARK takes the length of a session from `mixtures`.
        return [float(step % max(mixtures, 1) == 0) for step in range(1, occasions)]
    words = statement.text.split()[2:] if statement else []
    if statement and not all(map(is_number, words)):
        raise fault(statement, "has something that is not a number")
    lengths = list(map(float, words))
    history = next((match[1] for match in _FIRST_WORD.finditer(batch.records) if match[1]), "")
    has_deaths = len(history) == 2 * occasions or history.lower() in ("recovery", "known")
    if len(lengths) == occasions and not has_deaths:
        # MARK accepts an interval after the last occasion, but it matters only with dead encounters.
        lengths.pop()
    return [] if set(lengths) in ({0}, {1}) else lengths
