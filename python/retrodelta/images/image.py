"""The bytes that a patch works on, and what their file said about them."""

from dataclasses import dataclass, field, replace

from retrodelta.segments import Segment


@dataclass(frozen=True)
class Image:
    data: bytes
    load_address: int | None = None  # of data[0]
    header: bytes = b""  # what came before data in the file
    entry: int | None = None  # the start address of an Intel HEX or S-record file
    filled: int = 0  # bytes of data that lay in gaps between records
    segments: tuple[Segment, ...] = field(default=(), compare=False)  # those that the records held
    unterminated: bool = False  # S-records with no count or end record, as some tools write and a cut leaves

    def moved_to(self, address: int) -> "Image":
        """An entry inside the image moves with it."""
        entry, start = self.entry, self.load_address
        if entry is not None and start is not None and start <= entry < start + len(self.data):
            entry += address - start
        return replace(self, load_address=address, entry=entry)
