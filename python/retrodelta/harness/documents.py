"""YAML files, read safely and strictly. Every complaint names the file and the line."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import yaml

from retrodelta.errors import Error
from retrodelta.files import read_file, write_file
from retrodelta.text import decode_text, encoding_of, parse_number

VERSION = 1  # of case files and budget files
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{name}"
    for name in ("str", "int", "float", "bool", "null", "timestamp", "value", "merge", "seq", "map")
}
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Value:
    """A part of a document. Scalars stay text until asked for, so 0100 is not octal, nor `no` false."""

    path: Path
    node: yaml.Node
    name: str

    def __post_init__(self) -> None:
        if self.node.tag not in _PLAIN_TAGS:
            self.fail(f"the tag {self.node.tag} is not allowed")

    def fail(self, cause: str) -> NoReturn:
        raise Error(f"{self.place}: {cause}")

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.node, yaml.MappingNode)

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    @property
    def place(self) -> str:
        return f"{self.path}:{self.node.start_mark.line + 1}"

    @property
    def _is_blank(self) -> bool:
        return isinstance(self.node, yaml.ScalarNode) and self.node.tag.endswith(":null")

    def text(self) -> str:
        if not isinstance(self.node, yaml.ScalarNode) or self._is_blank or "\0" in self.node.value:
            self.fail(f"{self.name} must be a single value")
        if "\ufffd" in self.node.value:
            self.fail(f"{self.name}, {self.node.value!r}, is in a legacy code page; save the file as UTF-8")
        return str(self.node.value).strip()

    def number(self, most: int = 1 << 62) -> int:
        number = parse_number(self.text())
        if number is None:
            self.fail(f"{self.name} must be a number such as 32768, 0x8000 or $8000, not {self.text()!r}")
        if number > most:
            self.fail(f"{self.name} must be at most {most}, not {number}")
        return number

    def number_or_text(self) -> int | str:
        number = parse_number(self.text())
        return self.text() if number is None else number

    def truth(self) -> bool:
        return _TRUTH[self.choice(_TRUTH)]

    def choice(self, choices: Collection[str]) -> str:
        if self.text().lower() not in choices:
            self.fail(f"{self.name} must be one of {', '.join(choices)}, not {self.text()!r}")
        return self.text().lower()

    def file(self) -> Path:
        """A path, from the document's own folder."""
        return self.path.parent / self.text().replace("\\", "/")

    def items(self) -> list["Value"]:
        if self._is_blank:
            return []
        if not self.is_list:
            self.fail(f"{self.name} must be a list")
        return [Value(self.path, node, f"each of {self.name}") for node in self.node.value]

    def fields(
        self, known: Collection[str] | None = None, required: Collection[str] = ()
    ) -> dict[str, "Value"]:
        if not self.is_mapping and not self._is_blank:
            self.fail(f"{self.name} must hold 'key: value' lines")
        found: dict[str, Value] = {}
        for key_node, node in self.node.value if self.is_mapping else ():
            key = Value(self.path, key_node, "a key")
            name = key.text()
            if known is not None and name not in known:
                key.fail(f"unknown key {name!r}; the keys here are {', '.join(known)}")
            if name in found:
                key.fail(f"the key {name!r} is given twice")
            found[name] = Value(self.path, node, repr(name))
        for name in required:
            if name not in found:
                self.fail(f"the key {name!r} is missing")
        return found

    def versioned_fields(self, body: str) -> "Value":
        """The one key beside `version`."""
        fields = self.fields(("version", body), required=(body,))
        if "version" in fields and not 1 <= fields["version"].number() <= VERSION:
            fields["version"].fail(f"this retrodelta reads version {VERSION}; upgrade it to read this file")
        return fields[body]


def _text_of(path: Path) -> str:
    data = read_file(path)
    if encoding_of(data) == "latin-1":  # some code page: harmless in comments, but a value would be a guess
        data = data.decode(errors="replace").encode()
    # Text pasted from a web page has no-break spaces where YAML needs plain ones.
    return re.sub(r"(?m)(^|[:,-])[ \xa0]+", lambda spaces: spaces[0].replace("\xa0", " "), decode_text(data))


def load(path: Path) -> Value:
    try:
        node = yaml.compose(_text_of(path), yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = f":{error.problem_mark.line + 1}" if error.problem_mark else ""
        advice = "; indent with spaces" if "'\\t'" in str(error.problem) else ""
        raise Error(f"{path}{line}: not valid YAML: {error.problem}{advice}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise Error(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if node is None:
        raise Error(f"{path}: the file is empty")
    return Value(path, node, "the file")


def save(path: Path, body: dict[str, Any]) -> None:
    text = yaml.safe_dump({"version": VERSION, **body}, sort_keys=False, allow_unicode=True, width=1 << 30)
    write_file(path, text.encode())
