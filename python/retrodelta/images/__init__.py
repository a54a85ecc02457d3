"""Users' files as memory images: plain binaries, files with a header, Intel HEX and S-records."""

from dataclasses import dataclass, replace
from pathlib import PurePath

from retrodelta.errors import Error
from retrodelta.images import records
from retrodelta.images.image import Image

__all__ = ["PRG_HEADER_SIZE", "Framing", "Image", "pack", "states_address", "unpack"]

PRG_HEADER_SIZE = 2


@dataclass(frozen=True)
class Framing:
    """What the user says surrounds the image in a file."""

    raw: bool = False
    skip_header: int = 0
    prg: bool = False


def states_address(path: str | PurePath, framing: Framing) -> bool:
    return framing.prg or _holds_records(path, framing)


def unpack(contents: bytes, path: str | PurePath, framing: Framing) -> Image:
    """The image in a file's contents. Errors carry no file name."""
    if _holds_records(path, framing):
        return _split_header(records.parse(contents), framing.skip_header)
    if framing.prg:
        image = _split_header(Image(contents), PRG_HEADER_SIZE)
        return replace(image, load_address=int.from_bytes(image.header, "little"))
    return _split_header(Image(contents), framing.skip_header)


def pack(image: Image, path: str | PurePath, framing: Framing) -> bytes:
    """The contents of a file that `unpack` reads as this image."""
    address = image.load_address or 0
    if address < 0:
        raise Error(f"the load address would be {address}; give --new-load-address")
    if _holds_records(path, framing):
        header = b"" if framing.prg else image.header  # records carry their own addresses
        whole = Image(header + image.data, max(0, address - len(header)), entry=image.entry)
        return records.render(whole, _suffix(path))
    if framing.prg:
        if address > 0xFFFF:
            raise Error(f"the load address {address:#x} does not fit a .prg file's 16 bits")
        return address.to_bytes(PRG_HEADER_SIZE, "little") + image.data
    return image.header + image.data


def _holds_records(path: str | PurePath, framing: Framing) -> bool:
    return not framing.raw and _suffix(path) in records.SUFFIXES


def _split_header(image: Image, size: int) -> Image:
    if size > len(image.data):
        raise Error(f"its {len(image.data)} bytes are too few for a header of {size}")
    address = None if image.load_address is None else image.load_address + size
    return replace(image, data=image.data[size:], load_address=address, header=image.data[:size])


def _suffix(path: str | PurePath) -> str:
    return PurePath(path).suffix.lower()
