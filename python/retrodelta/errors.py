"""Every failure that is the input's or the machine's fault. Each message is one line."""


class Error(Exception):
    """Bad data, or work that cannot be done."""

    exit_code = 1


class UsageError(Error):
    """Options that are unknown, out of range or at odds with each other."""

    exit_code = 2


class MissingToolError(Error):
    """An assembler or an optional package is absent. The message says how to get it."""

    exit_code = 2


class PatchError(Error):
    """The patch cannot be applied. `position` is a byte offset in it; `line` is set for text patches."""

    def __init__(self, cause: str, position: int | None = None, line: int | None = None) -> None:
        super().__init__(cause, position, line)
        self.cause = cause
        self.position = position
        self.line = line

    def __str__(self) -> str:
        if self.line is not None:
            return f"line {self.line}: {self.cause}"
        if self.position is not None:
            return f"{self.cause} (at byte {self.position} of the patch)"
        return self.cause


class WrongOldError(PatchError):
    """Old is not the file that the patch was made from."""


class AlreadyPatchedError(WrongOldError):
    """Old is already the file that the patch produces."""
