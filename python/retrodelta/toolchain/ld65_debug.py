"""The debug file of cc65's linker."""

import re
from collections import defaultdict
from typing import NamedTuple

_MACRO_LINE, _C_LINE = "2", "1"


class Stretch(NamedTuple):
    """Bytes that one line made, or space that it reserved."""

    address: int
    size: int
    segment: str
    file: str
    line: int
    is_from_c: bool


class DebugFile:
    def __init__(self, text: str) -> None:
        self._records: dict[str, dict[str, dict[str, str]]] = defaultdict(dict)  # by kind, then by id
        for row in text.splitlines():
            fields = {key: value.strip('"') for key, value in re.findall(r'(\w+)=("[^"]*"|[^,]*)', row)}
            self._records[row.partition("\t")[0]][fields.get("id", "")] = fields

    @staticmethod
    def recognises(text: str) -> bool:
        return text.startswith("version\tmajor=")

    def symbols(self, labels_only: bool = False) -> dict[str, int]:
        """Where scopes share a name, the outermost has it."""
        outermost = {key for key, scope in self._records["scope"].items() if "parent" not in scope}
        symbols = sorted(self._records["sym"].values(), key=lambda symbol: symbol.get("scope") in outermost)
        return {
            symbol["name"]: int(symbol["val"], 0)
            for symbol in symbols
            if "val" in symbol and not (labels_only and symbol.get("type") != "lab")
        }

    def segments(self, stored: bool) -> dict[str, range]:
        """Those that have bytes in the output, or those that only reserve space."""
        return {
            segment["name"]: range(start := int(segment["start"], 0), start + int(segment["size"], 0))
            for segment in self._records["seg"].values()
            if ("oname" in segment) == stored and int(segment["size"], 0)
        }

    def stretches(self) -> list[Stretch]:
        """By address, with a line of C after the assembly that it became. A macro counts as its caller."""
        found = []
        for line in self._records["line"].values():
            if "span" in line and line.get("type") != _MACRO_LINE:
                file, number = self._records["file"][line["file"]]["name"], int(line["line"])
                for span in (self._records["span"][key] for key in line["span"].split("+")):
                    segment = self._records["seg"][span["seg"]]
                    address = int(segment["start"], 0) + int(span["start"])
                    found.append(
                        Stretch(
                            address,
                            int(span["size"]),
                            segment["name"],
                            file,
                            number,
                            line.get("type") == _C_LINE,
                        )
                    )
        return sorted(found, key=lambda stretch: (stretch.address, stretch.is_from_c, -stretch.size))
