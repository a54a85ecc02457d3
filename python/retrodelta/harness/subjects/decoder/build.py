"""A description made into a decoder, with each build of it that its cases may need."""

from contextlib import suppress
from dataclasses import dataclass, replace

from retrodelta.errors import Error
from retrodelta.harness.execution.fault import Unsuited
from retrodelta.harness.execution.memory_map import DoesNotFit
from retrodelta.harness.subjects import catalogue, conventions
from retrodelta.harness.subjects.decoder import staging
from retrodelta.harness.subjects.decoder.binding import Binding, bind
from retrodelta.harness.subjects.decoder.verdict import DecoderStage
from retrodelta.harness.subjects.description import Description
from retrodelta.harness.subjects.loading import is_binary, load_binary, load_source
from retrodelta.harness.subjects.result import Identity, Result
from retrodelta.harness.suites import suite_for
from retrodelta.harness.suites.case import Case, Status
from retrodelta.harness.suites.suite import Suite, Target
from retrodelta.toolchain import blocks
from retrodelta.toolchain.program import Program
from retrodelta.toolchain.source import Source
from retrodelta_emulators import CPUS, Cpu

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
        return self.own.suite

    @property
    def target(self) -> Target:
        return self.own.target

    def with_program(self, program: Program) -> "Decoder":
        return Decoder(replace(self.own, program=program))

    def unrun(self, case: Case) -> Result:
        return replace(
            self.identity.skipped(case.name),
            patch_bytes=len(case.patch),
            decoder_bytes=len(self.program.image),
            output_bytes=len(case.new) if case.must_succeed else None,
            in_place=case.gap,
        )

    def stage(self, case: Case) -> DecoderStage:
        binding = self.streamed if case.streamed else self.own
        if binding is None:
            raise Unsuited("its description names no get-byte routine to replace")
        if Status.OK not in case.statuses and "status" not in binding.outputs:
            raise Unsuited("its description names no status, so it cannot refuse a patch")
        try:
            return replace(staging.stage(binding, case), is_own_build=binding is self.own)
        except DoesNotFit as shortage:
            if not _splits_memory(self.own):
                raise
            return self._stage_lowered(case, shortage)

    def _stage_lowered(self, case: Case, shortage: DoesNotFit) -> DecoderStage:
        origin = self.cpu.hex(self.program.origin)
        if self.lowered:
            note = f"it ran at {self.cpu.hex(self.lowered.program.origin)}, since {origin} leaves no room"
            with suppress(Unsuited):
                return replace(self.lowered.stage(case), is_own_build=False, note=note)
        raise Unsuited(f"{shortage}, with its code at {origin}")


def build_shipped(entry: catalogue.Entry) -> Decoder:
    return build(conventions.shipped(entry))


def build(description: Description) -> Decoder:
    catalogue.require_device_format(description.format)
    suite = suite_for(description.format)
    if description.binary or (description.binary is None and is_binary(description.source)):
        program = load_binary(description.source, description.cpu, description.origin)
        return Decoder(bind(description, suite, program))
    source = Source.read(description.source)
    for name, value in description.defines.items():
        source = source.with_setting(name, value, description.cpu)
    own = _assembled(description, suite, source)
    return Decoder(own, _streamed(description, suite, source), _lowered(own, description, source))


def _assembled(description: Description, suite: Suite, source: Source) -> Binding:
    program = load_source(
        source, description.cpu, description.origin, description.assembler, description.flags
    )
    return bind(description, suite, program)


def _streamed(description: Description, suite: Suite, source: Source) -> Binding | None:
    stream, cpu = description.stream, CPUS[description.cpu]
    if stream is None:
        return None
    stub = f"{stream.routine}:\n {cpu.syntax.return_statement}"
    binding = _assembled(
        description, suite, source.with_setting(stream.define, 1, cpu.name).extended(after=stub)
    )
    return replace(binding, get_byte=binding.program.symbols[stream.routine])


def _splits_memory(binding: Binding) -> bool:
    """Whether it lies so far into a 64 KB memory that a large buffer fits on neither side."""
    return not binding.cpu.wide and binding.program.origin >= binding.cpu.default_origin + _PAGE


def _lowered(own: Binding, description: Description, source: Source) -> Decoder | None:
    """It keeps its place in the page, on which its cycles and its tables may depend."""
    if not _splits_memory(own) or isinstance(description.entry, int):
        return None
    origin = own.cpu.default_origin + own.program.origin % _PAGE
    try:
        return Decoder(
            _assembled(replace(description, origin=origin), own.suite, blocks.moved(source, origin))
        )
    except Error:
        return None
