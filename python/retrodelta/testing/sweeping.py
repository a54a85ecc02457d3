"""A sweep as its caller writes it: places and their values in, a `Sweep` out."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice, product
from numbers import Integral
from operator import index
from typing import Any

from retrodelta.errors import UsageError
from retrodelta.harness.runner.sweep import Expected, Sweeper, Trial
from retrodelta.harness.subjects.places import Place, PlaceExpression, Resolver
from retrodelta.testing import checking
from retrodelta.testing.outcomes import Difference, Profile, Sweep

_BATCH = 4096


class SweepPlan:
    def __init__(
        self,
        resolver: Resolver,
        function: Callable[..., object],
        inputs: Mapping[Any, Iterable[int]],
        outputs: PlaceExpression | list[PlaceExpression],
        together: bool,
    ) -> None:
        if not callable(function):
            raise UsageError(f"a sweep compares the routine with a function, not with {function!r}")
        self._function, self._is_single = function, not isinstance(outputs, list)
        self.outputs = [
            resolver.place(place) for place in (outputs if isinstance(outputs, list) else [outputs])
        ]
        self.inputs = [resolver.place(place) for place in checking.mapping(inputs, "inputs")]
        if not self.inputs or not self.outputs:
            raise UsageError("a sweep needs at least one input and one output")
        columns = [_column(place, values) for place, values in zip(self.inputs, inputs.values(), strict=True)]
        if together and len(set(map(len, columns))) > 1:
            raise UsageError("inputs that go together must have as many values each")
        self._rows: Iterator[tuple[int, ...]] = zip(*columns, strict=True) if together else product(*columns)

    def batches(self) -> Iterator[list[Trial]]:
        while batch := list(islice(self._rows, _BATCH)):
            yield [Trial(values, self._expected(values)) for values in batch]

    def _expected(self, values: tuple[int, ...]) -> tuple[Expected, ...]:
        answer: Any = self._function(*values)
        if self._is_single and type(answer) is int:  # the usual case, which should be quick
            return (answer,)
        try:
            return tuple(
                bytes(value)
                if isinstance(value, bytes | bytearray) and not place.pieces[0].register
                else index(value)
                for place, value in zip(self.outputs, [answer] if self._is_single else answer, strict=True)
            )
        except (TypeError, ValueError):
            wanted = "a number, or bytes of memory," + ("" if self._is_single else " for each output,")
            raise UsageError(
                f"the function must give {wanted} but for {self.named(values)} gave {answer!r}"
            ) from None

    def named(self, values: Sequence[int]) -> str:
        return ", ".join(f"{place.name}={value}" for place, value in zip(self.inputs, values, strict=True))

    def outcome(self, sweeper: Sweeper, profile: Profile | None) -> Sweep:
        cycles, difference = sweeper.cycles, None
        if sweeper.first_mismatch:
            (values, expected), found = sweeper.first_mismatch
            difference = Difference(
                values, *((expected[0], found[0]) if self._is_single else (expected, found))
            )
        assert sweeper.slowest is not None
        mean = sum(cycles) / len(cycles)
        return Sweep(
            len(cycles),
            min(cycles),
            mean,
            max(cycles),
            sweeper.slowest.values,
            sweeper.mismatches,
            difference,
            profile,
        )

    def complaint(self, sweep: Sweep) -> str:
        assert sweep.first_difference is not None
        inputs, expected, found = sweep.first_difference
        places = ", ".join(place.name for place in self.outputs)
        share = f"{sweep.differences} of {sweep.calls} inputs differ"
        return f"for {self.named(inputs)} it left {found!r} in {places}, not {expected!r}; {share}"


def _column(place: Place, values: object) -> list[int]:
    column = list(values) if isinstance(values, bytes) else checking.listed(values, place.name)
    if not column:
        raise UsageError(f"the input {place.name} has no values")
    for value in column:
        if not isinstance(value, Integral) or not -(1 << place.bits - 1) <= int(value) < 1 << place.bits:
            raise UsageError(f"the input {place.name} holds {place.bits} bits, so it cannot take {value!r}")
    return list(map(int, column))
