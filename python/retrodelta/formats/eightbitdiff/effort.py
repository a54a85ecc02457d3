"""How hard one parse tries."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    width: int  # arrivals kept at a position
    slack: int  # bits by which one may cost more than the cheapest at or past its position
    cuts: int  # bytes by which a match may be cut short
    radius: int  # all matches this close to a cursor are tried
    pairs: int  # as are this many of two bytes or more, on either side of it
    neighbours: int  # and this many suffixes on either side in sorted order
    foresight: float  # the weight in an arrival's rank of the offsets that the guide's next copies need
    charge: float = 0  # bits added to each copy, and half as many to each Inject, for their time to decode
    allowance: int = 0  # of work; a parse that runs through it too fast turns greedy until it has caught up
