"""What must be known of an assembler's syntax in order to find things in a source, and to add lines to it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    """Patterns match an operation, in any letter case."""

    signs: str  # found in a line's code, it suggests this assembler
    include: str = r"\.?include"
    looks_beside_includer: bool = False  # for an included file, before it looks in the current folder
    bare_labels: bool = True  # a word in the first column is a label, even with no colon
    setting: str = "{name} = ${value:x}"
    mark: str = "{name} = *"  # gives a symbol the current address
    even: str = ""  # aligns the next instruction
    opens_macro: str = r"(macro|rept|irpc?)\b"
    closes_macro: str = r"end[mr]\b"
    reserve: str = r"(ds(\.[bwl])?|defs)\s+[^,]+$"
    reserve_emits: bool = True  # bytes, even in a block of code
