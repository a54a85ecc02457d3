"""What the pipeline asks of anything that it tests."""

from typing import Protocol, TypeVar

from retrodelta.harness.execution.stage import Stage
from retrodelta.harness.subjects.result import Result

AnyCase = TypeVar("AnyCase", contravariant=True)


class Subject(Protocol[AnyCase]):
    def unrun(self, case: AnyCase) -> Result:
        """A skip, with all that is known of the case before it runs."""

    def stage(self, case: AnyCase) -> Stage:
        """The case as memory and registers, with its judge. Raises `Unsuited`."""
