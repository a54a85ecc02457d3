"""A decoder as a function for cc65."""

from collections.abc import Collection

from retrodelta.export import statements
from retrodelta.export.c_header import FIELDS, Wrapped, function_name, rows
from retrodelta.harness.subjects.description import Description
from retrodelta.text import parse_number
from retrodelta.toolchain.source import Source

CPU = "6502"
_NOTES = (
    "It borrows some zero page, which it puts back, and so it runs with IRQs masked.",
    "An NMI handler must keep clear of the zero page that is named at the top of the assembly file.",
)


def wrapped(description: Description, source: Source, settings: Collection[str]) -> Wrapped:
    """Work memory goes into BSS, unless `settings` has given it an address."""
    name, inputs, outputs = (
        function_name(description.format),
        description.inputs or {},
        description.outputs or {},
    )
    defaults = {
        each.label: parse_number(each.operands[0]) or 0
        for each in statements.read(source.text)
        if each.kind == "default"
    }
    blocks = description.memory or ()
    borrowed = [
        *((place, 2) for place in inputs.values()),
        *((at, size) for at, size, _ in blocks if defaults[str(at)] < 256),
    ]
    placed = spaces = ""
    for at, size, _ in blocks:
        if defaults[str(at)] >= 256 and at not in settings:
            is_paged = f".assert <{at} = 0" in source.text
            placed += f"{at} = ({name}_work+255) & $ff00\n" if is_paged else f"{at} = {name}_work\n"
            spaces += f"{name}_work:\n.res {size}{'+255' if is_paged else ''}\n"
    saving = restoring = ""
    for number, (start, length) in enumerate(borrowed):
        spaces += f"saved_{number}:\n.res {length}\n"
        saving += f"ldx #{length}-1\n:\nlda {start},x\nsta saved_{number},x\ndex\nbpl :-\n"
        restoring += f"ldx #{length}-1\n:\nlda saved_{number},x\nsta {start},x\ndex\nbpl :-\n"
    passing = "".join(_copy_word(f"job+{2 * FIELDS.index(role)}", place) for role, place in inputs.items())
    end = 2 * FIELDS.index("end")
    function = f"""
        .importzp ptr1
        .export _{name}

        .bss
        job:
        .res {end + 2}
        status:
        .res 1
        {spaces}
        .code
        _{name}:
        sta ptr1
        stx ptr1+1
        ldy #{end - 1}
        :
        lda (ptr1),y
        sta job,y
        dey
        bpl :-
        php
        sei
        cld
        ; Save the zero page that the decoder uses.
        {saving}; Call it.
        {passing}jsr {description.entry}
        {"" if "status" in outputs else "lda #0"}
        sta status
        {_copy_word(outputs["end"], f"job+{end}")}; Put the zero page back.
        {restoring}plp
        ldy #{end}
        lda job+{end}
        sta (ptr1),y
        iny
        lda job+{end + 1}
        sta (ptr1),y
        lda status
        ldx #0
        rts
    """
    return Wrapped(
        f"{placed}{source.text}\n{rows(function.rstrip())}", "unsigned char __fastcall__ {}", _NOTES
    )


def _copy_word(source: object, target: object) -> str:
    return f"lda {source}\nsta {target}\nlda {source}+1\nsta {target}+1\n"
