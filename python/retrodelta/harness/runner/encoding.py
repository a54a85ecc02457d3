"""Runs other people's encoders ahead of the cases: on every core, and once for decoders that share one."""

from dataclasses import dataclass, field, replace
from functools import partial

from retrodelta.errors import Error
from retrodelta.harness.execution.fault import Unsuited
from retrodelta.harness.runner.pairs import Pair
from retrodelta.harness.runner.pool import run_all
from retrodelta.harness.subjects.decoder.build import Decoder
from retrodelta.harness.suites.foreign.encoder import Encoder

_Data = tuple[bytes, bytes]  # old and new


@dataclass
class Encodings:
    jobs: int | None
    _answers: dict[tuple[Encoder, _Data], bytes | str] = field(default_factory=dict)  # a patch, or why not

    def with_patches(self, decoder: Decoder, pairs: list[Pair], is_selection: bool) -> list[Pair]:
        """Raises `Error` where the encoder refuses everything, since the fault is then not the data's."""
        foreign = decoder.description.foreign
        if foreign is None or (encoder := foreign.encoder) is None:
            return pairs
        wanted = [(pair.old_for(decoder), pair.new) for pair in pairs if pair.patch is None]
        missing = [data for data in dict.fromkeys(wanted) if (encoder, data) not in self._answers]
        # The first goes alone, so that an encoder that hangs is waited for only once.
        for batch in missing[:1], missing[1:]:
            answers = run_all(partial(_attempt, encoder), batch, self.jobs)
            self._answers |= {(encoder, data): answer for data, answer in zip(batch, answers, strict=True)}
        refusals = [answer for data in wanted if isinstance(answer := self._answers[encoder, data], str)]
        takes_any = any(new and isinstance(self._answers[encoder, (old, new)], bytes) for old, new in wanted)
        if refusals and not takes_any and not is_selection:
            raise Error(f"{encoder.blamed}: {refusals[-1]}")
        return [self._completed(encoder, pair, pair.old_for(decoder)) for pair in pairs]

    def _completed(self, encoder: Encoder, pair: Pair, old: bytes) -> Pair:
        if pair.patch is not None:
            return pair
        answer = self._answers[encoder, (old, pair.new)]
        return replace(pair, patch=answer) if isinstance(answer, bytes) else replace(pair, refusal=answer)


def _attempt(encoder: Encoder, data: _Data) -> bytes | str:
    try:
        return encoder.encode(*data)
    except Unsuited as refusal:
        return str(refusal)
