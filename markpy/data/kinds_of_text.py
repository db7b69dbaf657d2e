"""Whether some text is MARK's records or a table, judged by its first lines."""

import re

_HEAD_LENGTH = 100_000
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_RECORD = re.compile(r"\s*[\w.]+(\s+[-+]?[\d.][-+\w.]*)+\s*")


def _head(text: str) -> str:
    return _COMMENT.sub(" ", text[:_HEAD_LENGTH])


def _lines(text: str) -> list[str]:
    return [line for line in _head(text).split("\n") if line.strip()]


def has_records(text: str) -> bool:
    """Whether most of what is between semicolons reads as a history and its numbers."""
    lines = _lines(text)
    # In a table of two columns, a line's last cell and the next line's first can look like a record.
    if 2 * sum(bool(re.fullmatch(r"[^;\s]*;[^;\s]+\s*", line)) for line in lines) > len(lines) > 1:
        return False
    statements = [statement for statement in _head(text).split(";")[:-1] if statement.strip()]
    fitting = sum(
        bool(_RECORD.fullmatch(statement) or _RECORD.fullmatch(statement.rstrip().rpartition("\n")[2]))
        for statement in statements
    )
    return 2 * fitting > len(statements)


def with_semicolons(text: str) -> str | None:
    """Return the text as records, if it has none and each line is a history with one animal in one group.

    Other numbers after a history could as well be ids or covariates, so such lines are left to be a table.
    """
    if ";" in text or "/*" in text or not all(map(_RECORD.fullmatch, _lines(text)[:-1])):
        return None
    rows = [words for words in map(str.split, text.split("\n")) if words]
    shapes = {(len(words), len(words[0])) for words in rows}
    histories = [words[0] for words in rows]
    could_be_ids = len(set(histories)) == len(histories) and not set("".join(histories)) <= set("01.")
    if len(shapes) != 1 or min(min(shapes)) < 2 or could_be_ids:
        return None
    groups = max(next((at for at, word in enumerate(words[1:], 1) if word != "0"), 1) for words in rows)
    if any([word.lstrip("-") for word in words[1 : groups + 1] if word != "0"] != ["1"] for words in rows):
        return None
    return "\n".join(line + ";" if line.strip() else line for line in text.split("\n"))


def looks_tabular(text: str) -> bool:
    """Whether text with no known heading is a table, and not records of which some are faulty."""
    lines = _lines(text)
    has_semicolons = any(line.rstrip().endswith(";") for line in lines)

    def is_row(line: str) -> bool:
        if re.search(r",|\t.*\t|^\s*\S+\s*;\s*\S", line):
            return not line.rstrip().endswith(";") or line.count(";") > 2
        return not has_semicolons

    return 2 * sum(map(is_row, lines)) > len(lines) > 1
