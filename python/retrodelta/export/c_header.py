"""The header that declares a decoder's function, for any of the compilers."""

from collections.abc import Sequence
from typing import NamedTuple

from retrodelta.export.statements import row
from retrodelta.harness.subjects.description import SIZES, Description
from retrodelta.harness.suites.case import IN_MEMORY
from retrodelta.text import printable
from retrodelta_emulators import CPUS

# The fields of the structure that the function takes, by the role that each has in a description.
FIELDS = ("patch", "old", "new", "patch_size", "old_size", "room", "end")

_HEADER = """\
/* {title}
   Assemble {assembly} with your program. retrodelta made both files. */

#ifndef {guard}
#define {guard}

#ifndef RETRODELTA_JOB
#define RETRODELTA_JOB
struct retrodelta_job {{
    const void *patch;
    const void *old_image;
    void *new_image;
    {size_type} patch_size;
    {size_type} old_size;
    {size_type} room; /* the bytes that may be written at new_image */
    void *end; /* the function sets this to the end of the new image */
}};
#endif

/* {results}
   {sizes}{notes} */
{prototype};

#endif
"""


def function_name(format: str) -> str:
    return f"patch_{format}"


def header(description: Description, title: str, assembly: str, prototype: str, notes: Sequence[str]) -> str:
    """`prototype` has a {} for the function's name and argument."""
    name = function_name(description.format)
    sizes = [role for role in FIELDS if role in SIZES and role in (description.inputs or {})]
    statuses = ", ".join(f"{status.value} {status.name.lower().replace('_', ' ')}" for status in IN_MEMORY)
    return _HEADER.format(
        title=title,
        assembly=printable(assembly).replace("*/", "* /"),
        guard=f"{name.upper()}_H",
        size_type="unsigned long" if CPUS[description.cpu].wide else "unsigned int",
        results=f"Returns {statuses}."
        if "status" in (description.outputs or {})
        else "It checks nothing, and returns 0.",
        sizes=f"Of the sizes, it uses {' and '.join(sizes) or 'none'}.",
        notes="".join(f"\n   {note}" for note in notes),
        prototype=prototype.format(f"{name}(struct retrodelta_job *job)"),
    )


class Wrapped(NamedTuple):
    """A decoder inside a function."""

    assembly: str
    prototype: str
    notes: Sequence[str] = ()
    warning: str | None = None


def rows(text: str) -> str:
    """Lays out lines that are a label, a comment, or an operation and its operands."""
    lines = []
    for line in map(str.strip, text.strip("\n").split("\n")):
        is_statement = (
            line and not line.endswith(":") and not line.startswith((";", "/*")) and " = " not in line
        )
        lines.append(row(*line.split(" ", 1)) if is_statement else line)
    return "\n".join(lines) + "\n"
