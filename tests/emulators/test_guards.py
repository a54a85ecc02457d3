"""The 68000's C guard and its Python stand-in must see the same things."""

import pytest

from retrodelta_emulators import Event, Region, Stop, machine_for
from retrodelta_emulators.access import EXECUTE, READ, WATCH, WRITE


@pytest.mark.parametrize(
    ("code", "event", "cycles"),
    [
        ("4e75", Event(Stop.RETURNED, 0x3010), 16),
        ("4238 2000 4a38 2000 4e75", Event(Stop.RETURNED, 0x3010), 44),
        ("4a38 2000", Event(Stop.READ, 0x2000), 12),
        ("42b8 2000", Event(Stop.WRITE, 0x2003), 24),
        ("4278 2001", Event(Stop.ODD_ADDRESS, 0x2001), 16),
        ("4e71 4238 2100 4e75", Event(Stop.WATCH, 0x2100), 20),
        ("4e71", Event(Stop.FETCH, 0x1002), 4),
        ("d081 60fc", Event(Stop.LIMIT), 108),
    ],
)
def test_an_event_stops_the_run_after_its_instruction(guard, code, event, cycles):
    machine = machine_for("68000")
    machine.load(
        [
            Region("code", 0x1000, bytes.fromhex(code), READ | EXECUTE),
            Region("blank", 0x2000, b"abc", WRITE),
            Region("watched", 0x2100, b"a", WRITE | WATCH),
            Region("stack", 0x3000, bytes(16), WRITE),
        ]
    )
    machine.call(0x1000, 0x3010)
    assert (machine.run(100), machine.cycles) == (event, cycles)
