"""The bytes that a patch works on, and what their file said about them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Image:
    data: bytes
    load_address: int | None = None  # of data[0]
    header: bytes = b""  # skipped at the user's request
    entry: int | None = None  # the start address of an Intel HEX or S-record file
    filled: int = 0  # bytes of data that lay in gaps between records
