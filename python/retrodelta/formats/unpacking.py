"""Reading the compressed formats a piece at a time, so that nothing a patch claims is taken on trust."""

from collections.abc import Iterator

from retrodelta.errors import PatchError

PIECE = 1 << 16


class Unpacked:
    """The contents of a compressed stream. `pieces` unpacks it on demand, and raises where it is damaged."""

    def __init__(self, name: str, pieces: Iterator[bytes]) -> None:
        self.name = name
        self._pieces = pieces
        self._piece = b""
        self._used = 0
        self._passed = 0

    @property
    def position(self) -> int:
        return self._passed + self._used

    def at_end(self) -> bool:
        while self._used == len(self._piece):
            piece = next(self._pieces, None)
            if piece is None:
                return True
            self._passed, self._piece, self._used = self.position, piece, 0
        return False

    def read(self, size: int) -> bytes:
        start, end = self._used, self._used + size
        if end > len(self._piece):
            return b"".join(self.read_pieces(size))
        self._used = end
        return self._piece[start:end]

    def read_pieces(self, size: int) -> Iterator[bytes]:
        while size:
            if self.at_end():
                raise PatchError(f"the {self.name} ends too soon")
            piece = self.read(min(size, len(self._piece) - self._used))
            size -= len(piece)
            yield piece

    def skip(self, size: int) -> None:
        for _ in self.read_pieces(size):
            pass

    def finish(self) -> None:
        """Reach the end, which is where a stream's checksum is tested."""
        if not self.at_end():
            raise PatchError(f"the {self.name} holds more than the patch uses")
