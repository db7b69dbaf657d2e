"""`proc chmatrix` and its settings: the model type, and how to read the data."""

import re
from dataclasses import dataclass

from markpy.data.declared import GROUP, numbered_covariates, numbered_groups
from markpy.data.inp.batch import BatchFile, Statement
from markpy.data.inp.statements import GROUP_LABEL
from markpy.data.inp.words import is_number
from markpy.data.records import formula_name
from markpy.errors import SpecError, plural
from markpy.limits import MAX_COLUMNS, MAX_GROUPS, MAX_OCCASIONS
from markpy.spec.batch.translation import Translation, count_in, fault, options_of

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
    heading: Statement
    options: dict[str, str]
    groups: list[str]
    states: list[str]
    covariates: dict[str, str]
    """The name that a formula can use, for each of MARK's in lower case."""
    intervals: list[float]
    keys: Translation


def read_settings(batch: BatchFile) -> Settings:
    found = _by_keyword(batch)
    heading, keys = found["proc chmatrix"], Translation()
    # A file for Program RELEASE has no type, and options of its own.
    options = options_of(heading, 2, _OPTIONS) if "etype" in heading.text.lower() else {}
    if not options.get("etype"):
        raise fault(heading, "needs the model type, as in etype=Live")
    sizes = [
        count_in(options, *key)
        for key in (("occasions", heading), ("groups", heading, 1), ("icovar", heading, 0))
    ]
    occasions, group_count, covariate_count = sizes
    if occasions > MAX_OCCASIONS or not 0 < group_count <= MAX_GROUPS or covariate_count > MAX_COLUMNS:
        raise fault(heading, "has a number of occasions, groups or covariates that is out of range")
    keys.put(("type",), options["etype"], heading)
    keys.put(("data", "occasions"), str(occasions), heading)
    groups = _group_labels(batch, group_count)
    keys.put(("data", "groups"), {GROUP: groups}, heading)

    states = _listed(found.get("strata"), count_in(options, "strata", heading, 0), "state") or []
    if states:
        keys.put(("data", "states"), states, found["strata"])
    names = _listed(found.get("icovariates"), covariate_count, "covariate") or numbered_covariates(
        covariate_count
    )
    keys.put(("data", "covariates"), list(map(formula_name, names)), found.get("icovariates", heading))

    intervals = _intervals(
        batch, found.get("time interval"), occasions, count_in(options, "mixtures", heading, 1)
    )
    if intervals:
        keys.put(("data", "intervals"), list(map(repr, intervals)), found.get("time interval", heading))
    covariates = {name.lower(): formula_name(name) for name in names}
    return Settings(heading, options, groups, states, covariates, intervals, keys)


def _by_keyword(batch: BatchFile) -> dict[str, Statement]:
    found: dict[str, Statement] = {}
    for statement in batch.settings:
        keyword = re.match(r"proc \w*|time interval|strata|icovariates|", statement.text.lower())
        if keyword and keyword[0] and found.setdefault(keyword[0], statement) is not statement:
            raise fault(statement, "repeats an earlier statement")
    if "proc chmatrix" not in found:
        raise SpecError(
            f"{batch.source}: there is no 'proc chmatrix' statement. Check the semicolon before it."
        )
    return found


def _group_labels(batch: BatchFile, count: int) -> list[str]:
    given = {int(own[1]): own[2] for line in batch.settings if (own := GROUP_LABEL.fullmatch(line.text))}
    labels = [given.get(int(number)) or number for number in numbered_groups(count)]
    return labels if len(set(labels)) == count else numbered_groups(count)


def _listed(statement: Statement | None, count: int, noun: str) -> list[str] | None:
    if statement is None:
        return None
    words = statement.text.replace("=", " ", 1).split()[1:]
    if len(words) != count:
        raise fault(statement, f"names {plural(len(words), noun)}, but proc chmatrix says {count}")
    return words


def _intervals(batch: BatchFile, statement: Statement | None, occasions: int, mixtures: int) -> list[float]:
    """Return none where they are all 1, or say nothing."""
    qualifiers = " ".join(own.text for own in batch.commands if own.text.lower().startswith("group")).lower()
    if " primary " in qualifiers or " sampling occasion " in qualifiers:
        # In multi-scale occupancy, MARK takes the length of a session from `mixtures`.
        return [float(step % max(mixtures, 1) == 0) for step in range(1, occasions)]
    words = statement.text.split()[2:] if statement else []
    if statement and not all(map(is_number, words)):
        raise fault(statement, "has something that is not a number")
    lengths = list(map(float, words))
    history = next((own[1] for own in _FIRST_WORD.finditer(batch.records) if own[1]), "")
    has_deaths = len(history) == 2 * occasions or history.lower() in ("recovery", "known")
    if len(lengths) == occasions and not has_deaths:
        # Only with dead encounters does anything happen in an interval after the last occasion.
        lengths.pop()
    return [] if set(lengths) in ({0}, {1}) else lengths
