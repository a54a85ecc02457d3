"""A description made into a decoder, with each build of it that its cases may need."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from retrodelta.errors import Error
from retrodelta.harness.execution.fault import Unsuited
from retrodelta.harness.execution.memory_map import Collision, DoesNotFit
from retrodelta.harness.execution.stage import Stage
from retrodelta.harness.subjects import catalogue, conventions
from retrodelta.harness.subjects.decoder import staging
from retrodelta.harness.subjects.decoder.binding import Binding, bind
from retrodelta.harness.subjects.decoder.flash import verdict as updates
from retrodelta.harness.subjects.decoder.get_byte import load_calling_get_byte
from retrodelta.harness.subjects.description import Description
from retrodelta.harness.subjects.loading import Edit, load, no_origin_notice, run_build
from retrodelta.harness.subjects.result import Identity, Result
from retrodelta.harness.suites.case import Case, Status
from retrodelta.harness.suites.suite import Suite, Target
from retrodelta.toolchain import blocks
from retrodelta.toolchain.program import Program
from retrodelta_emulators import Cpu

_PAGE = 256


@dataclass(frozen=True)
class Decoder:
    own: Binding
    streamed: Binding | None = None  # with a get-byte routine for the harness to stand in for
    lowered: "Decoder | None" = None  # low in memory, for cases that its own origin leaves no room

    @property
    def description(self) -> Description:
        return self.own.description

    @property
    def identity(self) -> Identity:
        return self.description.identity

    @property
    def program(self) -> Program:
        return self.own.program

    @property
    def cpu(self) -> Cpu:
        return self.own.cpu

    @property
    def suite(self) -> Suite:
        return self.description.suite

    @property
    def target(self) -> Target:
        return self.own.target

    def with_program(self, program: Program) -> "Decoder":
        return Decoder(replace(self.own, program=program))

    def unrun(self, case: Case) -> Result:
        return replace(
            self.identity.skipped(case.name),
            patch_bytes=len(case.patch),
            decoder_bytes=self.own.size,
            assembler=self.program.assembler,
            output_bytes=len(case.new) if case.must_succeed else None,
            in_place=case.gap,
        )

    def stage(self, case: Case) -> Stage:
        if self.own.streams:
            case = replace(case, streamed=True)
        if (most := self.description.limits.output) is not None and len(case.new) > most:
            raise Unsuited(f"its description limits the output to {most} bytes")
        binding = self.streamed if case.streamed and not self.own.streams else self.own
        if binding is None:
            raise Unsuited("its description names no get-byte routine to replace")
        if Status.OK not in case.statuses and "status" not in binding.outputs:
            raise Unsuited("its description names no status, so it cannot refuse a patch")
        if self.description.flash:
            return updates.stage(binding, case)
        try:
            return replace(staging.stage(binding, case), is_own_build=binding is self.own)
        except DoesNotFit as shortage:
            if not _splits_memory(self.own):
                raise
            return self._stage_lowered(case, shortage)

    def _stage_lowered(self, case: Case, shortage: DoesNotFit) -> Stage:
        origin = self.cpu.hex(self.program.origin)
        if self.lowered:
            note = f"it ran at {self.cpu.hex(self.lowered.program.origin)}, since {origin} leaves no room"
            with suppress(Unsuited):
                return replace(self.lowered.stage(case), is_own_build=False, note=note)
        raise Unsuited(f"{shortage}, with its code at {origin}")


def build_shipped(entry: catalogue.Entry) -> Decoder:
    return build(conventions.shipped(entry))


def build(description: Description) -> Decoder:
    if description.build:
        run_build(description.build)
    only_streams = description.devices.input is not None or (
        bool(description.stream) and not description.locates("patch")
    )
    if not description.is_source:
        program = load(description)
        # A setting takes a source.
        can_stream = description.stream is not None and description.stream.define is None
        own = bind(description, program, only_streams)
        return Decoder(
            own, bind(description, program, streamed=True) if can_stream and not only_streams else None
        )
    try:
        own = _assembled(description, only_streams)
    except Collision as collision:
        own, description = _assembled_above(collision, description, only_streams)
    description = replace(description, assembler=own.program.assembler)  # it need not be found again
    streamed = _assembled(description, True) if description.stream and not only_streams else None
    return Decoder(own, streamed, _lowered(own, description))


def _assembled(description: Description, streamed: bool, edit: Edit = lambda source: source) -> Binding:
    calls_get_byte = streamed and description.stream
    program = load_calling_get_byte(description, edit) if calls_get_byte else load(description, edit)
    return bind(description, program, streamed)


def _assembled_above(
    collision: Collision, description: Description, streamed: bool
) -> tuple[Binding, Description]:
    """Where the origin is our choice, it gives way to the routine's work memory."""
    if description.origin is None and not _names_addresses(description):
        origin = collision.end + -collision.end % max(_PAGE, description.align)
        moved = replace(description, origin=origin)
        with suppress(Error):
            own = _assembled(moved, streamed)
            notices = (*own.program.notices, no_origin_notice(moved, origin))
            return replace(own, program=replace(own.program, notices=notices)), moved
    raise collision


def _names_addresses(description: Description) -> bool:
    """In the code, which therefore cannot move."""
    return isinstance(description.entry, int) or any(entry.address for entry in description.allow)


def _splits_memory(binding: Binding) -> bool:
    """Whether it lies so far into a 64 KB memory that a large buffer fits on neither side."""
    return not binding.cpu.wide and binding.program.origin >= binding.cpu.default_origin + _PAGE


def _lowered(own: Binding, description: Description) -> Decoder | None:
    """It keeps its place in the page, on which its cycles and its tables may depend."""
    if not _splits_memory(own) or _names_addresses(description) or description.flash:
        return None
    lowest, step = own.cpu.default_origin, max(_PAGE, description.align)
    origin = lowest + (own.program.origin - lowest) % step
    try:
        move = partial(blocks.moved, origin=origin)
        return Decoder(_assembled(replace(description, origin=origin), own.streams, move))
    except Error:
        return None
