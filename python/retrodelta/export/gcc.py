"""A decoder as a function for gcc, as in SGDK."""

import re
from collections.abc import Collection

from retrodelta.export import statements
from retrodelta.export.c_header import FIELDS, Wrapped, function_name, rows
from retrodelta.export.m68000 import Gas
from retrodelta.harness.subjects.description import Description
from retrodelta.toolchain.source import Source

CPU = "68000"
_KEPT = "%d2-%d7/%a2-%a6"
_ARGUMENT = 4 * 11 + 4  # past those registers and the return address


def wrapped(description: Description, source: Source, settings: Collection[str]) -> Wrapped:
    name, inputs, outputs = (
        function_name(description.format),
        dict(description.inputs or {}),
        description.outputs or {},
    )
    passing = space = ""
    if work := inputs.pop("work", None):
        [size] = re.findall(r"^(\w+_WORK_SIZE)\s", source.text, re.M)
        passing, space = f"lea {name}_work,%{work}\n", f".bss\n.even\n{name}_work:\n.space {size}"
    passing += "".join(
        f"move.l {4 * FIELDS.index(role)}(%a6),%{register}\n" for role, register in inputs.items()
    )
    function = f"""
        .even
        .globl {name}
        {name}:
        movem.l {_KEPT},-(%sp)
        movea.l {_ARGUMENT}(%sp),%a6
        {passing}bsr.w {description.entry}
        movea.l {_ARGUMENT}(%sp),%a0
        move.l %{outputs["end"]},{4 * FIELDS.index("end")}(%a0)
        {"andi.l #255,%d0" if "status" in outputs else "moveq #0,%d0"}
        movem.l (%sp)+,{_KEPT}
        rts
        .section .note.GNU-stack,""
        {space}
    """
    text = f"{rows('.text')}{Gas().text(statements.read(source.text))}\n{rows(function.rstrip())}"
    return Wrapped(text, "unsigned char {}")
