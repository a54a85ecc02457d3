"""The options of the pytest plugin. pytest loads this in every project, so it imports next to nothing."""

import pytest

from retrodelta.errors import Error


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("retrodelta", "assembly routines run by retrodelta.testing")
    group.addoption("--asm-cov", action="store_true", help="Summarise the coverage of the routines.")
    group.addoption("--asm-lcov", metavar="FILE", help="Write their coverage as LCOV too.")
    group.addoption(
        "--asm-budget", metavar="FILE", help="Fail a test whose bytes or cycles exceed those here."
    )
    group.addoption("--asm-update-budget", action="store_true", help="Record this run's figures there.")


def pytest_configure(config: pytest.Config) -> None:
    options = config.option
    if options.asm_update_budget and not options.asm_budget:
        raise pytest.UsageError("--asm-update-budget needs --asm-budget FILE")
    if options.asm_cov or options.asm_lcov or options.asm_budget:
        try:
            from retrodelta.testing.pytest_reports import Reports

            config.pluginmanager.register(Reports(config))
        except Error as error:
            raise pytest.UsageError(str(error)) from None
