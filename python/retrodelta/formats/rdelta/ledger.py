"""The steps of a patch that is being decoded, and what they cost."""

from collections import defaultdict

from retrodelta.formats.explanation import Origin, Step
from retrodelta.formats.rdelta.bitreader import BitReader
from retrodelta.formats.rdelta.layout import Op

_MEANINGS: dict[Op, tuple[Origin, str]] = {
    Op.LITERAL: ("literal", "literals"),
    Op.RESUME: ("old", "copies_from_old"),
    Op.SEEK: ("old", "copies_from_old"),
    Op.RECALL: ("new", "copies_from_new"),
    Op.REPEAT: ("new", "copies_from_new"),
    Op.ADD: ("relocated", "differences"),
    Op.MAP: ("old", "maps"),
}


class Ledger:
    def __init__(self, reader: BitReader) -> None:
        self.steps: list[Step] = []
        self.costs: defaultdict[str, float] = defaultdict(float)
        self._reader = reader
        self._charged = 0.0

    def charge(self, account: str) -> None:
        """With all that has been read since the last charge."""
        spent = self._reader.spent()
        self.costs[account] += spent - self._charged
        self._charged = spent

    def enter(
        self, op: Op, position: int, written: range, shift: int, relocated: list[tuple[int, int]]
    ) -> None:
        """`shift` leads from each byte that the instruction wrote to its source."""

        def add(origin: Origin, start: int, end: int) -> None:
            if origin == "literal" and self.steps and self.steps[-1].origin == "literal":
                self.steps[-1] = self.steps[-1]._replace(length=end - self.steps[-1].target)
            elif end > start:
                source = None if origin == "literal" else start + shift
                self.steps.append(Step(op.name.lower(), origin, start, end - start, source, position))

        origin, account = _MEANINGS[op]
        self.charge(account)
        start = written.start
        for target, size in relocated:
            add(origin, start, target)
            start = target + size
            add("relocated", target, start)
        add(origin, start, written.stop)
