"""Why a machine has stopped."""

from enum import Enum, auto
from typing import NamedTuple


class Stop(Enum):
    RETURNED = auto()
    ARRIVED = auto()  # at the address that the caller was waiting for
    LIMIT = auto()  # the cycles asked for have run
    WATCH = auto()
    READ = auto()
    WRITE = auto()
    FETCH = auto()
    ODD_ADDRESS = auto()
    ILLEGAL = auto()
    DEVICE = auto()


class Event(NamedTuple):
    stop: Stop
    address: int = 0
    detail: str = ""
    kind: str = ""  # of a device's fault


LIMIT = Event(Stop.LIMIT)
