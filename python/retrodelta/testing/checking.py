"""A caller's Python values, checked. A wrong type or name is a `retrodelta.Error`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, cast

from retrodelta.errors import UsageError
from retrodelta.harness.subjects import allowances
from retrodelta.harness.subjects.allowances import Allowed
from retrodelta.harness.subjects.places import Resolver
from retrodelta.harness.subjects.routine import Contents
from retrodelta.text import parse_number


def whole_number(value: object, what: str, least: int = 0) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise UsageError(f"{what} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def mapping(value: object, what: str) -> Mapping[Any, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise UsageError(f"'{what}' must be a dictionary, not {value!r}")
    return value or {}


def listed(value: object, what: str) -> list[Any]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise UsageError(f"'{what}' must be a list, not {value!r}")
    return list(value)


def allowed(entry: object) -> Allowed:
    fields = dict(mapping(entry, "each of allow"))
    places = fields.keys() & set(allowances.PLACES)
    if (
        str(fields.get("kind")) not in allowances.KINDS
        or len(places) != 1
        or fields.keys() - set(Allowed._fields)
    ):
        raise UsageError(
            f"an 'allow' entry has a kind, {' or '.join(allowances.KINDS)}, "
            f"and one of {', '.join(allowances.PLACES)}; not {entry!r}"
        )
    for key in places & {"line", "address"}:
        value = fields[key]
        fields[key] = whole_number(parse_number(value) if isinstance(value, str) else value, f"'{key}'")
    if "file" in fields:
        fields["file"] = str(fields["file"])
    return Allowed(**fields)


@dataclass(frozen=True)
class Checker:
    """For those that depend on a routine's CPU and symbols."""

    resolver: Resolver

    def register(self, name: object) -> str:
        cpu = self.resolver.cpu
        if str(name).lower() not in cpu.register_bits:
            raise UsageError(f"the {cpu.name} has no register {name!r}; it has {', '.join(cpu.registers)}")
        return str(name).lower()

    def value(self, value: int | str) -> int:
        return self.resolver.number(value)

    def data(self, data: object) -> bytes:
        try:
            if not isinstance(data, Integral):
                return bytes(cast(bytes, data))
        except (TypeError, ValueError):
            pass
        raise UsageError(f"{data!r} is not bytes")

    def memory(self, blocks: object) -> dict[int, Contents]:
        checked: dict[int, Contents] = {}
        for address, contents in mapping(blocks, "memory").items():
            if isinstance(contents, Integral):
                size = whole_number(contents, "the size of a block")
                checked[self.resolver.address(address, size=size)] = size
            else:
                data = contents if isinstance(contents, bytearray) else self.data(contents)
                checked[self.resolver.address(address, size=len(data))] = data
        return checked
