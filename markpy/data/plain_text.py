"""Bytes to text with plain blanks and Unix line ends, however the file was saved."""

import codecs
import io
import re
import unicodedata
from dataclasses import dataclass

from markpy.errors import MarkpyError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = (
    dict.fromkeys("\xa0\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))), " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\xad", "")
    | dict.fromkeys("\x85\u2028\u2029", "\n")
    | {"\u2212": "-"}
)
_CODE_FENCE = re.compile(r"^ *```\w* *$", re.MULTILINE)


@dataclass(frozen=True)
class Decoded:
    text: str
    guess: str | None
    """A warning that the code page was guessed, for a reader that keeps some of the text outside ASCII."""


def decode(raw: bytes, source: str, encoding: str | None = None) -> Decoded:
    """`encoding` is for a file that is not Unicode."""
    text, guess = _characters(raw, source, encoding)
    if "\0" in text:
        # Fixed-width exports pad with NUL, but other control characters don't occur in text.
        if re.search(r"[\x01-\x08\x0e-\x19]", text) or text.count("\0") > len(text) / 2:
            raise MarkpyError(f"{source}: this is not a text file. Save it as plain text.")
        text = text.replace("\0", "")
    if "\r" in text:
        text = io.IncrementalNewlineDecoder(None, translate=True).decode(_undoubled(text), final=True)
    for old, new in (("\x1a", ""), ("\f", " "), ("\v", " ")):
        text = text.replace(old, new)
    if "`" in text:
        text = _CODE_FENCE.sub("", text)
    return Decoded(plain(text), guess)


def _undoubled(text: str) -> str:
    """A file whose line ends were converted twice has CR CR LF from its first line on."""
    return text.replace("\r\r\n", "\n") if text.startswith("\r\r\n", text.find("\r")) else text


def plain(text: str) -> str:
    """Make text that looks the same be the same."""
    if text.isascii():
        return text
    for old, new in _LOOKALIKES.items():
        text = text.replace(old, new)
    return unicodedata.normalize("NFC", text)


def _characters(raw: bytes, source: str, encoding: str | None) -> tuple[str, str | None]:
    if wide := next((own for mark, own in _MARKS if raw.startswith(mark)), _unmarked_utf16(raw)):
        # DOS adds its end-of-file mark as a single byte.
        return _strictly(raw.removesuffix(b"\x1a") if len(raw) % 2 else raw, wide, source), None
    try:
        return raw.removeprefix(codecs.BOM_UTF8).decode(), None
    except UnicodeDecodeError as error:
        line = _line_at(raw, error.start)
    if encoding:
        return _strictly(raw, encoding, source), None
    guess = (
        f"{source}, line {line}: this text is not UTF-8, so its encoding was taken to be Windows-1252. "
        "If names look wrong, save the file as UTF-8."
    )
    return raw.decode(errors="markpy-western"), guess


def _unmarked_utf16(raw: bytes) -> str | None:
    """Mostly ASCII text has a zero for every other byte."""
    even, odd = raw[:2000:2], raw[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def _strictly(raw: bytes, encoding: str, source: str) -> str:
    try:
        text = raw.decode(encoding)
        text.encode()
    except UnicodeError:
        raise MarkpyError(
            f"{source}: this is not valid {encoding.upper()} text. It may be damaged, or in another encoding."
        ) from None
    return text


def _line_at(raw: bytes, position: int) -> int:
    return max(raw.count(b"\n", 0, position), raw.count(b"\r", 0, position)) + 1


def _western(error: UnicodeError) -> tuple[str, int]:
    """Read one byte as Windows-1252. The five that it lacks stay distinct, as private characters."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start]
    return bytes([byte]).decode("cp1252", errors="ignore") or chr(0xF700 + byte), error.start + 1


codecs.register_error("markpy-western", _western)
