"""The suite for haxdiff decoders."""

from retrodelta.harness.suites.haxdiff import conformance
from retrodelta.harness.suites.suite import Allowance, Suite


class HaxDiff(Suite):
    format = "haxdiff"
    allowance = Allowance(a_new_byte=200)
    writes_in_order = False  # a decoder may copy all of old first
    cases = staticmethod(conformance.cases)
    random_case = staticmethod(conformance.random_case)
    beyond = staticmethod(conformance.beyond)


SUITE = HaxDiff()
