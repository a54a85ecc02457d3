"""The reference decoder."""

from collections import defaultdict

from retrodelta.errors import AlreadyPatchedError, PatchError, WrongOldError
from retrodelta.formats.explanation import Explanation, Origin, Step, least_gap
from retrodelta.formats.options import ApplyOptions
from retrodelta.formats.rdelta import layout
from retrodelta.formats.rdelta.bitreader import BitReader
from retrodelta.formats.rdelta.layout import Addressing, Header, Number, Op, check
from retrodelta.formats.rdelta.relocation import Map, Output, address_bits

_DECODERS = {Addressing.PLAIN: "any", Addressing.NARROW: "6502, z80", Addressing.WIDE: "68000"}
_DECODERS_IF_LARGE = {Addressing.PLAIN: "68000", Addressing.NARROW: "host only", Addressing.WIDE: "68000"}


def recognises(patch: bytes) -> bool:
    if not patch or patch[0] & layout.MARK_MASK != layout.MARK:
        return False
    return patch[0] & layout.ADDRESSING_MASK <= Addressing.WIDE


def apply(old: bytes, patch: bytes, options: ApplyOptions) -> bytes:
    return _Decoder(old, patch, options).run()


def explain(patch: bytes, old: bytes | None, options: ApplyOptions) -> Explanation:
    """Without old only the header can be read, since old decides where the flags are."""
    if old is None:
        reader = BitReader(patch)
        header = read_header(reader)
        costs = {"header": reader.spent(), "instructions": len(patch) - reader.spent()}
        return Explanation(header.new_size, _fields(header), costs, [], None)
    decoder = _Explainer(old, patch, options)
    decoder.run()
    costs = {**decoder.costs, "padding": len(patch) - sum(decoder.costs.values())}
    steps = decoder.steps
    return Explanation(decoder.header.new_size, _fields(decoder.header), costs, steps, least_gap(steps))


def _fields(header: Header) -> dict[str, int | str]:
    large = max(header.old_size, header.new_size) > layout.MAX_8_BIT_SIZE
    return {
        "version": layout.VERSION,
        "addressing": header.addressing.name.lower(),
        "cpus": (_DECODERS_IF_LARGE if large else _DECODERS)[header.addressing],
        "literals": "raw" if header.raw_literals else "modelled",
        "old_size": header.old_size,
        "new_size": header.new_size,
        "old_check": header.old_check,
        "new_check": header.new_check,
    }


def read_header(reader: BitReader) -> Header:
    first = reader.byte()
    if not recognises(reader.patch):
        raise PatchError("not an rdelta patch", 0)
    if first & layout.LATER_VERSION:
        raise PatchError(
            f"not an rdelta patch of version {layout.VERSION}; a later retrodelta may read it", 0
        )
    addressing = Addressing(first & layout.ADDRESSING_MASK)
    reader.wide = addressing == Addressing.WIDE
    old_check = reader.byte() << 8 | reader.byte()
    new_check = reader.byte() << 8 | reader.byte()
    old_size = reader.number(Number.DISTANCE) * (layout.KILOBYTE if first & layout.IN_KILOBYTES else 1)
    new_size = old_size ^ reader.number(Number.JUMP)
    if old_size > layout.MAX_NUMBER:
        raise PatchError("the patch is damaged: old's size is impossible", reader.position)
    return Header(addressing, bool(first & layout.RAW_LITERALS), old_size, new_size, old_check, new_check)


def _check_old(old: bytes, header: Header) -> None:
    found = len(old), check(old)
    if found == (header.old_size, header.old_check):
        return
    if found == (header.new_size, header.new_check):
        raise AlreadyPatchedError("old is already patched: it has the size and CRC of the patch's result")
    raise WrongOldError(
        f"wrong old file: it has {found[0]} bytes and CRC {found[1]:#06x}, "
        f"but the patch is for {header.old_size} bytes and CRC {header.old_check:#06x}"
    )


class _Decoder:
    def __init__(self, old: bytes, patch: bytes, options: ApplyOptions) -> None:
        self.old = old
        self.reader = BitReader(patch)
        self.header = read_header(self.reader)
        options.check_size(self.header.new_size, self.reader.position)
        _check_old(old, self.header)
        self.output = Output(old, self.reader.wide)
        self.new = self.output.new
        self.shift = 0  # the cursor in old, less the position in new
        self.distance = 1
        self.maps = 0

    def run(self) -> bytes:
        op = Op.LITERAL
        while len(self.new) < self.header.new_size:
            op = self.read_op(layout.OP_MODELS + 8 * layout.OP_SET_AFTER[op])
            self.execute(op)
        if check(self.new) != self.header.new_check:
            raise self.damage("the result fails its check")
        if self.reader.position < len(self.reader.patch):
            raise PatchError("there are bytes after the patch's end", self.reader.position)
        return bytes(self.new)

    def damage(self, cause: str) -> PatchError:
        return PatchError(f"the patch is damaged: {cause}", self.reader.position)

    def read_op(self, models: int) -> Op:
        op = 0
        while op < Op.MAP and not self.reader.decision(models + op):
            op += 1
        return _OPS[op]

    def execute(self, op: Op) -> None:
        if op == Op.LITERAL:
            self.literal()
        elif op in (Op.RECALL, Op.REPEAT):
            self.copy_new(op)
        elif op == Op.ADD:
            difference = self.reader.signed(Number.SMALL)
            self.output.append(bytes([(self.old[self.source(1)] + difference) & 0xFF]))
        elif op == Op.MAP:
            self.output.relocator.load(self.read_map())
        else:
            self.copy_old(op)

    def literal(self) -> None:
        if self.header.raw_literals:
            value = self.reader.byte()
        else:
            value = self.reader.tree(layout.LITERAL_MODELS + 256 * (len(self.new) & self.reader.wide), 8)
        self.output.append(bytes([value]))

    def copy_new(self, op: Op) -> None:
        if op == Op.RECALL:
            self.distance = self.reader.number(Number.DISTANCE) + 1
        length = self.read_length(op)
        if self.distance > len(self.new):
            raise self.damage("a copy starts before new")
        self.output.copy_new(self.distance, length)

    def copy_old(self, op: Op) -> list[tuple[int, int]]:
        if op == Op.SEEK:
            self.shift += self.reader.signed(Number.JUMP)
        length = self.read_length(op)
        return self.output.copy_old(self.source(length), length, self.read_flag)

    def read_flag(self, model: int, _target: int) -> int:
        return self.reader.decision(model)

    def read_length(self, op: Op) -> int:
        rest = self.header.new_size - len(self.new)
        length = self.reader.number(layout.LENGTH_OF[op]) or rest
        if length > rest:
            raise self.damage("a copy passes the end of new")
        return length

    def source(self, length: int) -> int:
        source = len(self.new) + self.shift
        if not 0 <= source <= len(self.old) - length:
            raise self.damage("a copy lies outside old")
        return source

    def read_map(self) -> Map:
        reader = self.reader
        self.maps += 1
        if self.maps > (0 if self.header.addressing == Addressing.PLAIN else layout.MAX_MAPS):
            raise self.damage("it has too many maps")
        base, rebase = (reader.number(Number.DISTANCE), reader.signed(Number.JUMP)) if reader.wide else (0, 0)
        count = reader.number(Number.SMALL)
        if count > layout.MAX_RANGES:
            raise self.damage("a map has too many ranges")
        ranges, start, move = [], 0, 0
        for _ in range(count):
            start += reader.number(Number.DISTANCE)
            move += reader.signed(Number.JUMP)
            ranges.append((start, move))
        if start >> address_bits(reader.wide):
            raise self.damage("a range starts past the last address")
        count = reader.number(Number.SMALL)
        if count > layout.MAX_KINDS:
            raise self.damage("a map has too many kinds")
        kinds = [(reader.byte(), 2 * reader.bit() + reader.bit()) for _ in range(count)]
        return Map(tuple(ranges), tuple(kinds), base, rebase)


_OPS = tuple(Op)


class _Explainer(_Decoder):
    """Keeps the steps, and what they cost."""

    def __init__(self, old: bytes, patch: bytes, options: ApplyOptions) -> None:
        super().__init__(old, patch, options)
        self.steps: list[Step] = []
        self.costs: defaultdict[str, float] = defaultdict(float)
        self._charged = 0.0
        self._position = 0
        self._relocated: list[tuple[int, int]] = []
        self._charge("header")

    def _charge(self, account: str) -> None:
        spent = self.reader.spent()
        self.costs[account] += spent - self._charged
        self._charged = spent

    def read_op(self, models: int) -> Op:
        self._position = self.reader.position - 1
        return super().read_op(models)

    def read_flag(self, model: int, _target: int) -> int:
        self._charge("copies_from_old")
        bit = self.reader.decision(model)
        self._charge("relocation_flags")
        return bit

    def copy_old(self, op: Op) -> list[tuple[int, int]]:
        self._relocated = super().copy_old(op)
        return self._relocated

    def execute(self, op: Op) -> None:
        start = len(self.new)
        self._relocated = []
        super().execute(op)
        origin, account = _MEANINGS[op]
        self._charge(account)
        for target, size in self._relocated:
            self._step(op, origin, start, target)
            start = target + size
            self._step(op, "relocated", target, start)
        self._step(op, origin, start, len(self.new))

    def _step(self, op: Op, origin: Origin, start: int, end: int) -> None:
        if origin == "literal" and self.steps and self.steps[-1].origin == "literal":
            self.steps[-1] = self.steps[-1]._replace(length=end - self.steps[-1].target)
        elif end > start:
            source = (
                None if origin == "literal" else start + (-self.distance if origin == "new" else self.shift)
            )
            self.steps.append(Step(op.name.lower(), origin, start, end - start, source, self._position))


_MEANINGS: dict[Op, tuple[Origin, str]] = {
    Op.LITERAL: ("literal", "literals"),
    Op.RESUME: ("old", "copies_from_old"),
    Op.SEEK: ("old", "copies_from_old"),
    Op.RECALL: ("new", "copies_from_new"),
    Op.REPEAT: ("new", "copies_from_new"),
    Op.ADD: ("relocated", "differences"),
    Op.MAP: ("old", "maps"),
}
