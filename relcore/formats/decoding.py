"""Bytes to text, as people really save it. Every reader starts here."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from pathlib import Path

from relcore.core.errors import InputError, quoted
from relcore.core.limits import enforce

FilePath = str | PathLike[str]

_BLOCK = 2**20  # characters read at a time
_SAMPLE = 4096  # bytes from which UTF-16 is recognised
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f\x7f]")
_DOUBTS: ContextVar[list[str] | None] = ContextVar("doubts", default=None)


@contextmanager
def doubtful_encodings() -> Iterator[list[str]]:
    """Collects a warning for each file that is decoded by a doubtful guess. A refusal gains them, as a likely cause."""
    doubts: list[str] = []
    token = _DOUBTS.set(doubts)
    try:
        yield doubts
    except InputError as error:
        error.args = (" ".join([str(error), *doubts]),)
        raise
    finally:
        _DOUBTS.reset(token)


def _checked_file(path: FilePath, limit: str) -> Path:
    """The path of a file that exists, can be read, and is within the size limit."""
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if not file.is_file():
            is_example = file.parts[:1] == ("params",) and not Path("params").exists()
            hint = " For relcore's examples, run `relcore init .` first." if is_example else ""
            raise InputError(f"{path}: no such file. Check the name and the folder.{hint}")
        enforce(limit, file.stat().st_size, str(path))
        file.open("rb").close()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its name and permissions.") from None
    return file


def read_bytes(path: FilePath) -> bytes:
    return _checked_file(path, "text-size").read_bytes()


def read_text(path: FilePath) -> str:
    return decode(read_bytes(path), str(path))


def read_lines(path: FilePath) -> Iterator[tuple[int, list[str]]]:
    """A file of any size in blocks of lines, each with its first line's number. Only its ASCII has to survive."""
    file = _checked_file(path, "file-size")
    with file.open("rb") as raw:
        encoding = _marked_encoding(raw.read(_SAMPLE)) or "utf-8"
    with file.open(encoding=encoding, errors="replace") as stream:
        number = 1
        block = stream.read(_BLOCK).lstrip("\ufeff")
        while block:
            tail = stream.readline(_BLOCK)  # the rest of the block's last line
            if len(tail) == _BLOCK:
                raise InputError(f"{path} has a line of over {_BLOCK:,} characters. Check that it is the right file.")
            lines = (block + tail).removesuffix("\n").split("\n")
            yield number, lines
            number += len(lines)
            block = stream.read(_BLOCK)


def decode(data: bytes, where: str, declared: str | None = None) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, the `declared` encoding, CP949 or CP1252."""
    marked = _marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeError:
        encoding = marked or declared
        text = _decoded(data, encoding, where) if encoding else _guessed(data, where)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # a byte-order mark, and the end-of-file mark of DOS
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{where}, line {line}: {control[0]!r} is binary data, not text. Save the file as UTF-8 text.")
    return composed(text)


def composed(text: str) -> str:
    """Accents and Hangul as single characters. macOS stores them in parts, which look alike and compare unequal."""
    return unicodedata.normalize("NFC", text)


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark gives away, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 16:  # in UTF-16 each ASCII character has a zero byte
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guessed(data: bytes, where: str) -> str:
    """Text that is not UTF-8, unless it is UTF-8 with a few damaged bytes."""
    from relcore.formats import code_pages

    encoding = "cp949" if code_pages.is_korean(data) else "cp1252"
    if encoding == "cp1252":
        _refuse_damaged_utf8(data, where)
    text = _decoded(data, encoding, where)
    doubts = _DOUBTS.get()
    if doubts is not None and not code_pages.reads_well(text, encoding):
        number, line = next(each for each in enumerate(re.split("\r\n?|\n", text), 1) if not each[1].isascii())
        doubts.append(
            f"{Path(where).name} is not UTF-8, and its encoding is a doubtful guess: as {code_pages.NAMES[encoding]}, "
            f"line {number} reads {quoted(line.strip())}. Save the file as UTF-8."
        )
    return text


def _refuse_damaged_utf8(data: bytes, where: str) -> None:
    text = data.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    intact = len(re.findall(r"[^\x00-\x7f]", text)) - damaged
    if intact >= damaged:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(f"{where}, line {line}: a byte is not UTF-8. Type it again, and save the file as UTF-8.")


def _decoded(data: bytes, encoding: str, where: str) -> str:
    try:
        return data.decode(encoding)
    except (UnicodeError, LookupError):
        raise InputError(f"{where} is damaged or in an unknown encoding. Save it as UTF-8.") from None
