"""The suite for rdelta decoders."""

from retrodelta.formats.rdelta.layout import MAX_KINDS, MAX_MAPS, MAX_RANGES
from retrodelta.harness.suites.rdelta import conformance
from retrodelta.harness.suites.rdelta.sectors.suite import Sectors
from retrodelta.harness.suites.suite import Allowance, Suite

# Damage can ask a decoder for the most maps of the most ranges and kinds, which write nothing.
_FOR_DAMAGE = MAX_MAPS * (MAX_RANGES + MAX_KINDS) * 4000


class RDelta(Suite):
    format = "rdelta"
    allowance = Allowance(a_new_byte=5000, an_old_byte=400, for_damage=_FOR_DAMAGE)
    survives_damage = True
    for_flash = Sectors()
    cases = staticmethod(conformance.cases)
    random_case = staticmethod(conformance.random_case)
    beyond = staticmethod(conformance.beyond)


SUITE = RDelta()
