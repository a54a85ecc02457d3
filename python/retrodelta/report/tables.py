"""Tables as text: one line a row, never cut or wrapped. Users' text always stays text."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from retrodelta.text import printable

_UNLIMITED_WIDTH = 1 << 20


class Styled(NamedTuple):
    """A table cell with a rich style, such as "bold red", which shows only on a terminal."""

    text: str
    style: str


def table_text(
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    right: Collection[str] = (),
    styled: bool = False,
) -> str:
    """Columns of numbers, and those named in `right`, align right. `styled` suits standard output."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cell(value: object) -> Text:
        text, style = value if isinstance(value, Styled) else ("" if value is None else str(value), "")
        return Text(printable(text), style)

    rows = list(rows)
    table = Table(box=None, pad_edge=False, header_style="bold")
    for index, heading in enumerate(headings):
        numeric = heading in right or any(isinstance(row[index], int | float) for row in rows)
        table.add_column(cell(heading), justify="right" if numeric else "left", no_wrap=True)
    for row in rows:
        table.add_row(*map(cell, row))
    console = Console(width=_UNLIMITED_WIDTH, height=len(rows) + 1, color_system="auto" if styled else None)
    with console.capture() as capture:
        console.print(table)
    return "\n".join(line.rstrip() for line in capture.get().splitlines())
