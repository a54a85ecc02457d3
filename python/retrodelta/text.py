"""Text as people save and type it."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"(?:0x|\$)([0-9a-f]{1,16})|([0-9]{1,20})", re.IGNORECASE)


def encoding_of(data: bytes) -> str:
    """By the byte-order mark, else by the zero bytes of UTF-16, else UTF-8, else Latin-1."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:64]
    for zeros, others, encoding in (head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be"):
        if zeros.count(0) * 2 > len(zeros) and 0 not in others:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "latin-1"
    return "utf-8"


def decode_text(data: bytes) -> str:
    """The text with LF line ends, and with no byte-order mark or closing Ctrl-Z."""
    text = data.decode(encoding_of(data), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def parse_number(text: str) -> int | None:
    """The value of 0x8000, $8000 or 32768; None for anything else."""
    match = _NUMBER.fullmatch(text.strip())
    if not match:
        return None
    return int(match[1], 16) if match[1] else int(match[2])


def printable(text: str) -> str:
    """The text with control characters spelt out, so that a terminal or XML takes it as text."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
