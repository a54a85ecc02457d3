"""Where a value is passed to a routine or comes back, and the symbols that say so."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import NamedTuple, NoReturn

from retrodelta.errors import Error, UsageError
from retrodelta.text import counted, parse_number
from retrodelta_emulators import Cpu, Machine

Expression = int | str  # a number, or a register or symbol with an optional +N or -N
# A value that is split, as over two registers, has its least significant piece first.
PlaceExpression = Expression | tuple[Expression, ...]


class Piece(NamedTuple):
    bits: int
    register: str | None = None
    address: int = 0
    in_work: bool = False  # the address is an offset in work memory

    @property
    def size(self) -> int:
        return self.bits // 8


@dataclass(frozen=True)
class Place:
    name: str
    pieces: tuple[Piece, ...]

    @cached_property
    def bits(self) -> int:
        return sum(piece.bits for piece in self.pieces)

    def cells(self, cpu: Cpu) -> set[tuple[str, int]]:
        """Its bytes, for telling whether two places overlap."""
        cells = set()
        for piece in self.pieces:
            if piece.register:
                cells |= set(cpu.cells(piece.register))
            else:
                cells |= {("work" if piece.in_work else "", piece.address + n) for n in range(piece.size)}
        return cells

    def with_work(self, work: int) -> "Place":
        pieces = (
            Piece(piece.bits, None, work + piece.address) if piece.in_work else piece for piece in self.pieces
        )
        return Place(self.name, tuple(pieces))

    def split(self, value: int) -> Iterator[tuple[Piece, int]]:
        for piece in self.pieces:
            yield piece, value % (1 << piece.bits)
            value >>= piece.bits

    def write(self, machine: Machine, value: int) -> None:
        for bits, register, address, _ in self.pieces:
            if register:
                machine.set(register, value)
            else:
                machine.write(address, (value % (1 << bits)).to_bytes(bits // 8, machine.cpu.byte_order))
            value >>= bits

    def read(self, machine: Machine) -> int:
        value = 0
        for bits, register, address, _ in self.pieces[::-1]:
            if register:
                share = machine.get(register) % (1 << bits)
            else:
                share = int.from_bytes(machine.read(address, bits // 8), machine.cpu.byte_order)
            value = value << bits | share
        return value


@dataclass(frozen=True)
class Resolver:
    cpu: Cpu
    symbols: Mapping[str, int]
    subject: str  # what a complaint calls the program
    blamed: Path  # the file that a complaint names first

    def fail(self, cause: str) -> NoReturn:
        raise Error(f"{self.blamed}: {cause}")

    def number(self, expression: Expression, what: str = "symbol") -> int:
        if isinstance(expression, Integral):
            return int(expression)
        if not isinstance(expression, str):
            raise UsageError(f"{self.blamed}: {expression!r} is neither a number nor a symbol's name")
        if expression in self.symbols:
            return self.symbols[expression]
        name, sign, distance = (
            part.strip() for part in [*re.split("([-+])", expression, maxsplit=1), "+", "0"][:3]
        )
        value, offset = self.symbols.get(name, parse_number(name)), parse_number(distance)
        if value is None or offset is None:
            self.fail(f"{self.subject} has no {what} {expression!r}")
        return value + offset if sign == "+" else value - offset

    def address(self, expression: Expression, what: str = "symbol", size: int = 1) -> int:
        address = self.cpu.on_bus(self.number(expression, what))
        if not 0 <= address <= self.cpu.address_space - size:
            raise UsageError(
                f"{self.blamed}: the {self.cpu.name} has no {counted(size, 'byte')} at {address:#x}"
            )
        return address

    def place(self, expression: PlaceExpression, bits: int = 8, work: int | None = None) -> Place:
        """`bits` is the width of a value in memory that is not split. `work` is the size of work memory."""
        if not isinstance(expression, tuple):
            return Place(self._name(expression), (self._piece(expression, bits, work),))
        pieces = tuple(self._piece(part, 8, work) for part in expression)
        return Place(" and ".join(map(self._name, expression)), pieces)

    def _name(self, expression: Expression) -> str:
        if not isinstance(expression, str):
            return self.cpu.hex(self.number(expression))
        return expression.lower() if expression.lower() in self.cpu.register_bits else expression

    def _piece(self, expression: Expression, bits: int, work: int | None) -> Piece:
        name = self._name(expression)
        if name in self.cpu.register_bits:
            return Piece(self.cpu.register_bits[name], name)
        if work is not None and re.fullmatch(r"work\s*(\+.*)?", name):
            offset = replace(self, symbols={"work": 0}).number(name)
            if offset + bits // 8 > work:
                self.fail(f"{name} lies outside work memory")
            return Piece(bits, None, offset, in_work=True)
        address = self.cpu.on_bus(self.number(expression, "register or symbol"))
        if not 0 <= address <= self.cpu.address_space - bits // 8:
            self.fail(f"{name} lies outside memory")
        return Piece(bits, None, address)
