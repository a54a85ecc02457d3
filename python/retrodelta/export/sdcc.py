"""A decoder as a function for SDCC."""

import re
from collections.abc import Collection

from retrodelta.export import statements
from retrodelta.export.c_header import FIELDS, Wrapped, function_name, rows
from retrodelta.export.zilog80 import Sdas
from retrodelta.harness.subjects.description import Description
from retrodelta.toolchain.source import Source

CPU = "z80"


def wrapped(description: Description, source: Source, settings: Collection[str]) -> Wrapped:
    """Work memory goes into _DATA, unless it must start a page or `settings` has given it an address."""
    name, inputs, outputs = (
        function_name(description.format),
        description.inputs or {},
        description.outputs or {},
    )
    decoder = statements.read(source.text)
    is_paged = any(each.kind == "equate" and re.search("&|>>", each.operands[0]) for each in decoder)
    placed, space, notes, warning = "", "", [], None
    for at, size, _ in description.memory or ():
        if is_paged or at in settings:
            address = next(each.operands[0] for each in decoder if each.label == at)
            notes.append(
                f"It works in the {size} bytes from {address.replace('$', '0x')}, which you must keep free."
            )
            if at not in settings:
                warning = (
                    f"its work memory lies at {address}, since SDCC's linker cannot align it; "
                    f"-D {at}=ADDR moves it"
                )
        else:
            placed, space = rows(f".area _DATA\n{at}:"), f".area _DATA\n.ds {size}"
            decoder = [each for each in decoder if each.label != at]
    passing = ""
    for role, place in sorted(inputs.items(), key=lambda item: len(str(item[1])) == 2):  # registers last
        low, offset = str(place), 2 * FIELDS.index(role)
        pair = low if len(low) == 2 else "hl"
        passing += f"ld {pair[1]},{offset}(ix)\nld {pair[0]},{offset + 1}(ix)\n" + (
            "" if pair == low else f"ld ({place}),hl\n"
        )
    end, pair = 2 * FIELDS.index("end"), str(outputs["end"])
    function = f"""
        .area _CODE
        _{name}::
        push ix
        push hl
        push hl
        pop ix
        {passing}call {description.entry}
        pop ix
        ld {end}(ix),{pair[1]}
        ld {end + 1}(ix),{pair[0]}
        ld l,{outputs.get("status", "#0")}
        pop ix
        ret
        {space}
    """
    text = f"{placed}{Sdas().text(decoder)}\n{rows(function.rstrip())}"
    return Wrapped(text, "unsigned char {} __z88dk_fastcall", notes, warning)
