"""GNU as in its own syntax, as SGDK and gcc use it."""

import re

from retrodelta.toolchain import binutils
from retrodelta.toolchain.dialect import Dialect
from retrodelta.toolchain.job import Job
from retrodelta.toolchain.program import Program

CPU = "68000"
ADVICE = binutils.ADVICE
DIALECT = Dialect(
    signs=r"%(?:[ad][0-7]|sp|pc)\b|^\s*\.(globl|global|text|equ|set|endm|endif|word|long)\b|#0x|/\*",
    bare_labels=False,
    setting="{name} = {value:#x}",
    mark="{name} = .",
    even=" .even",
    opens_macro=r"\.(macro|rept|irpc?)\b",
    closes_macro=r"\.end[mr]\b",
)
find = binutils.find


def assemble(programs: list[str], job: Job) -> Program:
    # gcc's users write %d0, and may name a label a0. SGDK's leave the % out.
    has_prefixes = any(re.search(r"%[ad][0-7]", line.code) for line in job.source.lines)
    return binutils.assemble(
        programs, job, job.source, *([] if has_prefixes else ["--register-prefix-optional"])
    )
