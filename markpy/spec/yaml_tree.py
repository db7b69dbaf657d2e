"""YAML as plain lists, mappings and strings, with the line of each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from markpy.errors import SpecError, quote
from markpy.limits import MAX_ALIASED_VALUES, MAX_YAML_DEPTH, MAX_YAML_VALUES
from markpy.sections import KeyPath
from markpy.spec.typography import straightened, without_tabs

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = {
    None,
    "!",
    *(f"tag:yaml.org,2002:{own}" for own in ["str", "int", "float", "bool", "null", "seq", "map"]),
}
_NULLS = ("", "~", "null", "Null", "NULL")
_MERGE = "<<"


class Document(NamedTuple):
    tree: Any
    lines: dict[KeyPath, int]


def parse_yaml(text: str, source: str) -> Document:
    """Scalars stay text, so that the state codes N, Y and 1 are not taken for booleans or numbers."""
    documents, errors = [], []
    for version in without_tabs(text):
        try:
            documents.append(_parse(straightened(version), source))
        except SpecError as error:
            errors.append(error)
    if not documents:
        raise errors[0]
    if any(own.tree != documents[0].tree for own in documents):
        line = next(at for at, own in enumerate(text.split("\n"), 1) if own.lstrip(" ").startswith("\t"))
        raise SpecError(
            f"{source}, line {line}: the indents mix tabs and spaces, so the meaning depends on the width "
            "of a tab. Indent with spaces."
        )
    return documents[0]


def _parse(text: str, source: str) -> Document:
    try:
        return _Composer(yaml.parse(text, Loader=_LOADER), source).document()
    except yaml.MarkedYAMLError as error:
        last = text.count("\n") + 1
        marks = [min(mark.line + 1, last) for mark in (error.problem_mark, error.context_mark) if mark]
        opened = f" ({error.context} from line {marks[-1]})" if len(set(marks)) > 1 else ""
        raise SpecError(
            f"{source}, line {marks[0]}: this is not valid YAML: {error.problem}{opened}."
        ) from error
    except (yaml.reader.ReaderError, UnicodeError) as error:
        control = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        raise SpecError(f"{source}, line {line}: YAML allows no control characters.") from error


class _Composer:
    """Builds the tree from the parser's events, and so stops at a limit without reading on."""

    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events, self.source = events, source
        self.lines: dict[KeyPath, int] = {}
        self.anchors: dict[str, Any] = {}
        self.copied = 0

    def document(self) -> Document:
        tree = None
        for event in self.events:
            if not isinstance(event, yaml.NodeEvent):
                continue
            value = self._value(event, ())
            if tree is not None and value is not None:
                raise self._refusal(event, "a second YAML document begins here. Keep one in each file.")
            tree = value if tree is None else tree
        return Document(tree, self.lines)

    def _refusal(self, event: Any, fault: str) -> SpecError:
        return SpecError(f"{self.source}, line {event.start_mark.line + 1}: {fault}")

    def _record(self, event: Any, path: KeyPath) -> None:
        self.lines.setdefault(path, event.start_mark.line + 1)
        if len(path) > MAX_YAML_DEPTH:
            raise self._refusal(event, f"the YAML is nested more than {MAX_YAML_DEPTH} deep.")
        if len(self.lines) > MAX_YAML_VALUES:
            raise self._refusal(event, f"the YAML has too many values. The limit is {MAX_YAML_VALUES:,}.")
        if getattr(event, "tag", None) not in _PLAIN_TAGS:
            raise self._refusal(
                event, f"the YAML tag {quote(event.tag)} is not allowed. A spec is plain data."
            )

    def _value(self, event: Any, path: KeyPath) -> Any:
        self._record(event, path)
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._refusal(
                    event, f"the alias {quote(event.anchor)} has no anchor that ends above it."
                )
            return self._copy(self.anchors[event.anchor], event, path)
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.implicit[0] and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*path, index)) for index, item in enumerate(self._members())]
        else:
            value = self._mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key in self._members():
            if not isinstance(key, yaml.ScalarEvent):
                raise self._refusal(key, "a key must be a single word or number.")
            own = (*path, key.value)
            if key.value in mapping:
                raise self._refusal(key, f"{quote(key.value)} is already given on line {self.lines[own]}.")
            self._record(key, own)
            mapping[key.value] = value = self._value(next(self.events), own)
            if key.value == _MERGE:
                mapping[_MERGE] = value if isinstance(value, list) else [value]
                if not all(isinstance(part, dict) for part in mapping[_MERGE]):
                    raise self._refusal(key, "'<<' merges keys with values, as in '<<: *usual'.")
        for merged in mapping.pop(_MERGE, ()):
            mapping = merged | mapping
        return mapping

    def _copy(self, value: Any, alias: Any, path: KeyPath) -> Any:
        self._record(alias, path)
        # A long text counts for more, since each use of it is work for whatever reads the spec.
        self.copied += 1 + (len(value) // 100 if isinstance(value, str) else 0)
        if self.copied > MAX_ALIASED_VALUES:
            raise self._refusal(
                alias, f"the aliases repeat too many values. The limit is {MAX_ALIASED_VALUES:,}."
            )
        if isinstance(value, dict):
            return {key: self._copy(own, alias, (*path, key)) for key, own in value.items()}
        if isinstance(value, list):
            return [self._copy(own, alias, (*path, index)) for index, own in enumerate(value)]
        return value
