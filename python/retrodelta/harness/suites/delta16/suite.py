"""The suite for delta16 decoders."""

from retrodelta.harness.suites.delta16 import conformance, random_cases
from retrodelta.harness.suites.suite import Allowance, Suite


class Delta16(Suite):
    format = "delta16"
    allowance = Allowance(a_new_byte=1500, an_old_byte=200)
    cases = staticmethod(conformance.cases)
    random_case = staticmethod(random_cases.random_case)
    beyond = staticmethod(conformance.beyond)


SUITE = Delta16()
