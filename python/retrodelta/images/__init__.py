"""Users' files as memory images: plain binaries, files with a header, Intel HEX and S-records, and ZIPs."""

from dataclasses import dataclass, replace
from pathlib import PurePath

from retrodelta import formats
from retrodelta.errors import Error
from retrodelta.images import archives, records
from retrodelta.images.image import FILL, MAX_FILLED, Image
from retrodelta.segments import Segment, without

__all__ = ["PRG_HEADER_SIZE", "Framing", "Image", "pack", "states_address", "unpack"]

PRG_HEADER_SIZE = 2


@dataclass(frozen=True)
class Framing:
    """What the user says surrounds the image in a file."""

    raw: bool = False
    skip_header: int = 0
    prg: bool = False
    fill: int | None = None  # what the gaps hold, which makes them data
    span: range | None = None  # the addresses that count


def states_address(image: Image, path: str | PurePath, framing: Framing) -> bool:
    """Whether a file of this name would say where the image lies."""
    return framing.prg or _kind_of_records(image, path, framing) is not None


def unpack(contents: bytes, path: str | PurePath, framing: Framing) -> Image:
    """The image in a file's contents. Errors carry no file name."""
    if not framing.raw and archives.is_archive(contents, path):
        if member := archives.only_member(contents, lambda name: not formats.by_suffix(name)):
            return replace(_unpack_file(member.data, member.name, framing), member=member)
        warning = "it holds no one ROM, so it is taken as plain bytes"
        return replace(_unpack_file(contents, path, framing), warnings=(warning,))
    return _unpack_file(contents, path, framing)


def _unpack_file(contents: bytes, path: str | PurePath, framing: Framing) -> Image:
    if not framing.raw and records.holds_records(contents, _suffix(path)):
        image = _split_header(records.parse(contents), framing.skip_header)
    elif framing.prg:
        image = _split_header(Image(contents), PRG_HEADER_SIZE)
        image = replace(image, load_address=int.from_bytes(image.header, "little"))
    else:
        image = _split_header(Image(contents), framing.skip_header)
    image = image if framing.span is None else _within(image, framing.span, framing.fill)
    return replace(image if framing.fill is None else image.flat(framing.fill), suffix=_suffix(path))


def pack(image: Image, path: str | PurePath, framing: Framing) -> bytes:
    """The contents of a file that `unpack` reads as this image."""
    if image.member and _suffix(path) == archives.SUFFIX:
        return archives.with_member(image.member, pack(image, image.member.name, framing))
    if (image.load_address or 0) < 0:
        raise Error(f"the load address would be {image.load_address}; give --new-load-address")
    image = _with_outside(image)
    address = image.load_address or 0
    if kind := _kind_of_records(image, path, framing):
        header = b"" if framing.prg else image.header  # records carry their own addresses
        moved = image.moved_to(max(address, len(header)))
        return records.render(
            moved.holding([Segment(max(0, address - len(header)), header), *moved.segments]), kind
        )
    data = image.flat(FILL if framing.fill is None else framing.fill).data
    if framing.prg:
        if address > 0xFFFF:
            raise Error(f"the load address {address:#x} does not fit a .prg file's 16 bits")
        return address.to_bytes(PRG_HEADER_SIZE, "little") + data
    return image.header + data


def _kind_of_records(image: Image, path: str | PurePath, framing: Framing) -> str | None:
    """By the suffix; but a file that is named as the image's own was is written as that was."""
    suffix = _suffix(image.member.name if image.member and _suffix(path) == archives.SUFFIX else path)
    if framing.raw or (suffix == image.suffix and not image.records):
        return None
    return suffix if suffix in records.SUFFIXES else image.records if suffix == image.suffix else None


def _within(image: Image, span: range, fill: int | None) -> Image:
    inside = without(without(image.segments, 0, span.start), span.stop, 1 << 64)
    if fill is not None and image.records:
        if len(span) > len(image.data) + MAX_FILLED:
            raise Error(f"over {MAX_FILLED >> 20} MiB of the range would have to be filled")
        inside = (Segment(span.start, bytes([fill]) * len(span)), *inside)
    if not inside:
        raise Error(f"it has no data from {span.start:#x} to {span.stop - 1:#x}")
    return replace(image.holding(inside), outside=without(image.segments, span.start, span.stop))


def _with_outside(image: Image) -> Image:
    if not image.outside:
        return image
    whole = replace(image.holding([*image.outside, *image.segments]), outside=())
    if len(whole.data) < len(image.data) + sum(len(it.data) for it in image.outside):
        raise Error("new runs into what lies outside the range")
    return whole


def _split_header(image: Image, size: int) -> Image:
    if size > len(image.spans[0] if image.spans else ()):
        raise Error(
            f"its {len(image.spans[0] if image.spans else ())} bytes are too few for a header of {size}"
        )
    if image.load_address is None:
        return replace(image, data=image.data[size:], header=image.data[:size])
    rest = without(image.segments, image.load_address, image.load_address + size)
    return replace(image.holding(rest), header=image.data[:size])


def _suffix(path: str | PurePath) -> str:
    return PurePath(path).suffix.lower()
