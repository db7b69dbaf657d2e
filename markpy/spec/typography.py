"""What word processors and editors do to YAML, undone."""

import re

_DOUBLE, _SINGLE = "\u201c\u201d\u201e\u201f\xab\xbb", "\u2018\u2019\u201a\u201b"
_VALUE_ENDS = r"(?= *(?:[,\]}]|:(?: |$)|$)| +#)"
_QUOTED = re.compile(
    rf"""(^ *|[:-] +|[\[{{,] *)(?:"[^"\n]*"|'[^'\n]*'|
    ["{_DOUBLE}](?P<double>[^"\n]{{0,2000}}?)["{_DOUBLE}]{_VALUE_ENDS}|
    ['{_SINGLE}](?P<single>[^'\n]{{0,2000}}?)['{_SINGLE}]{_VALUE_ENDS})""".replace("\n    ", ""),
    re.MULTILINE,
)
_BULLET = re.compile(r"^( *)[\u2013\u2014\u2022](?= )", re.MULTILINE)
_MINUS = re.compile(r"(?<![^\s\[,])[\u2013\u2014](?=\.?\d)")
_TITLE = re.compile(r"\A(\s*+)((?!(?:type|name) )[\w/][^:=~\n]*)(?=\n\s*+(?:#.*\n\s*+)*+\w+:)")
_INDENT = re.compile(r"^[ \t]+", re.MULTILINE)

_IN_FORMULAS = str.maketrans(
    dict.fromkeys(_DOUBLE, '"')
    | dict.fromkeys(_SINGLE, "'")
    | dict.fromkeys("\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u02dc\u223c\uff5e", "~")
    | {"\xd7": "*", "\u02c6": "^"}
)


def plain_formula(text: str) -> str:
    """Leave alone what is in straight quotes, since a label may have a dash or a curly apostrophe."""
    parts = re.split(r"""("[^"]*"|'[^']*')""", text)
    return "".join(part if at % 2 else part.translate(_IN_FORMULAS) for at, part in enumerate(parts))


def straightened(text: str) -> str:
    """Change curly quotes and dashes only where they stand for YAML's own marks, and not inside a name."""
    if text.isascii():
        return text
    return _QUOTED.sub(_straight, _MINUS.sub("-", _BULLET.sub(r"\1-", text)))


def _straight(match: re.Match[str]) -> str:
    for kind, mark in (("double", '"'), ("single", "'")):
        if match[kind] is not None:
            return f"{match[1]}{mark}{match[kind]}{mark}"
    return match[0]


def without_title(text: str) -> tuple[str, str | None]:
    """Blank out a first line of plain words, which can't come before YAML's keys, and return it too."""
    title = _TITLE.match(text)
    return (title[1] + text[title.end() :], title[2].strip()) if title else (text, None)


def without_tabs(text: str) -> list[str]:
    """Return the text at each usual width of a tab, since YAML allows none and the file doesn't say."""
    if "\t" not in text:
        return [text]
    return [_at_width(text, width) for width in (2, 4, 8)]


def _at_width(text: str, width: int) -> str:
    return _INDENT.sub(lambda indent: indent[0].expandtabs(width), text).replace("\t", " ")
