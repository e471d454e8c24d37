"""From bytes in any usual encoding to UTF-8."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from equilibrium.errors import InputError
from equilibrium.files import limits

BLOCK_BYTES = 1 << 21

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # begins as UTF-16's does
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# From Python's stand-ins for bytes that are not UTF-8.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_NOT_WESTERN = re.compile(f"[^\\x00-\\x7f]{{3}}|\ufffd|[^\\x00-\\x7f{''.join(_WESTERN.values())}]")
_LONGEST_QUOTATION_LINES = 50


def decode(content: bytes) -> tuple[str, bool]:
    """The text, and whether any bytes were not UTF-8 and were taken to be Windows-1252."""
    if encoding := _marked_encoding(content):
        return content.decode(encoding), False
    return _utf8_or_western(content.removeprefix(codecs.BOM_UTF8))


def is_western(text: str) -> bool:
    """Other code pages, read as Windows-1252, give runs of accents that no real name has."""
    return not _NOT_WESTERN.search(text)


class Blocks:
    """A stream as blocks of whole rows in UTF-8, so that a large file is never held as text."""

    def __init__(self, stream: IO[bytes], label: str, encoding: str | None) -> None:
        self._stream, self._label, self._encoding = stream, label, encoding
        self.is_guessed = False

    def __iter__(self) -> Iterator[bytes]:
        pending = b""
        for chunk in self._chunks():
            if pending:
                end = _end_of_rows(pending)
                limits.LINE_BYTES.check(self._label, len(pending) - _end_of_lines(pending))
                if end:
                    yield self._cleaned(pending[:end])
                pending = pending[end:]
            pending += chunk
        limits.LINE_BYTES.check(self._label, len(pending) - _end_of_lines(pending))
        yield self._cleaned(pending.rstrip(b"\x1a\r\n") + b"\n")

    def _chunks(self) -> Iterator[bytes]:
        chunk = self._stream.read(BLOCK_BYTES)
        encoding = _marked_encoding(chunk) or self._encoding
        if chunk.startswith(codecs.BOM_UTF8):
            chunk, encoding = chunk.removeprefix(codecs.BOM_UTF8), None
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        try:
            while chunk:
                yield decoder.decode(chunk).encode() if decoder else chunk
                chunk = self._stream.read(BLOCK_BYTES)
            if decoder:
                decoder.decode(b"", final=True)
        except UnicodeError as error:
            raise InputError(
                f"{self._label} is not {encoding} text ({error}): correct series.encoding, "
                "or save the file as 'CSV UTF-8'"
            ) from None

    def _cleaned(self, block: bytes) -> bytes:
        if not block.isascii():
            text, is_guessed = _utf8_or_western(block)
            self.is_guessed |= is_guessed
            block = text.encode()
        return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows itself by a zero in every second byte.
    for encoding, pattern in [("utf-16-le", rb"([^\0]\0){8}"), ("utf-16-be", rb"(\0[^\0]){8}")]:
        if re.match(pattern, start):
            return encoding
    return None


def _utf8_or_western(content: bytes) -> tuple[str, bool]:
    try:
        return content.decode(), False
    except UnicodeDecodeError:
        return content.decode(errors="surrogateescape").translate(_WESTERN), True


def _end_of_lines(content: bytes) -> int:
    # A final carriage return may be the first half of a line end.
    return max(content.rfind(b"\n"), content.rfind(b"\r", 0, -1)) + 1


def _end_of_rows(content: bytes) -> int:
    """The last line end that is outside quotes; or the last, if a stray quote hides that."""
    end = last = _end_of_lines(content)
    quotes = content.count(b'"', 0, end) if b'"' in content else 0
    for _ in range(_LONGEST_QUOTATION_LINES):
        if quotes % 2 == 0:
            return end or last
        earlier = content.rfind(b"\n", 0, max(end - 1, 0)) + 1
        quotes -= content.count(b'"', earlier, end)
        end = earlier
    return last
