"""The arithmetic of one decision. A model is a byte: the likely bit, above 7 bits of doubt in it."""


def unlikely_share(model: int, top: int) -> int:
    """How many of the values from 0 to `top` stand for the unlikely bit."""
    doubt = model & 0x7F
    part = (3 * doubt + 1) >> 1 if top >= 192 else doubt >> 1
    return ((doubt + ((part + 1) >> 1)) >> 1) + 1


def adapted(model: int, bit: int, rate: int) -> int:
    likely, doubt = model >> 7, model & 0x7F
    if bit == likely:
        return likely << 7 | max(0, doubt - (doubt >> rate) - 1)
    doubt += (255 - doubt) >> rate
    return likely << 7 | doubt if doubt < 128 else bit << 7 | 255 - doubt


# The same as tables, since a patch holds some ten decisions a byte.
SHARES = bytes(unlikely_share(model, top) for top in (128, 192) for model in range(256))
ADAPTED = bytes(adapted(model, bit, rate) for rate in (3, 4) for bit in (0, 1) for model in range(256))
