"""Lays files out in a blank flash chip: cartridge.py OUTPUT HEADER_IN_HEX SIZE ADDRESS=[FILE]...

The addresses ascend. One with no file only keeps the part before it from running on.
"""

import sys
from pathlib import Path

output, header, size, *parts = sys.argv[1:]
chip = b""
for part in [*parts, f"{size}="]:
    address, _, name = part.partition("=")
    if len(chip) > int(address, 0):
        sys.exit(f"error: {output}: a part runs {len(chip) - int(address, 0)} bytes past {address}")
    chip = chip.ljust(int(address, 0), b"\xff") + (Path(name).read_bytes() if name else b"")
Path(output).write_bytes(bytes.fromhex(header) + chip)
