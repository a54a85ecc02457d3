"""A get-byte routine that stands in for a serial line: it writes to a port, and the harness answers."""

from retrodelta.harness.description import Stream
from retrodelta.toolchain.source import Source

PORTS = {"6502": 0x0100, "z80": 0x00F0, "68000": 0x0400}
ANSWER_REGISTERS = {"6502": "a", "z80": "a", "68000": "d0"}
_STUBS = {
    "6502": "{routine}:\n sta ${port:x}\n rts",
    "z80": "{routine}:\n ld (${port:x}),a\n ret",
    "68000": "{routine}:\n move.b d0,${port:x}.w\n rts",
}


def with_stub(source: Source, stream: Stream, cpu: str) -> Source:
    stub = _STUBS[cpu].format(routine=stream.routine, port=PORTS[cpu])
    return source.with_setting(stream.define, 1, cpu).extended(after=stub)
