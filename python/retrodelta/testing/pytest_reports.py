"""The work of the pytest plugin, once one of its options is given."""

import pickle
from typing import Any

import pytest

from retrodelta.errors import Error
from retrodelta.files import write_file
from retrodelta.harness.runner import budgets
from retrodelta.report import profile
from retrodelta.testing import recording
from retrodelta.text import counted, printable
from retrodelta_emulators import CPUS

_FROM_WORKER = "retrodelta"  # the key under which a pytest-xdist worker sends its recording


class Reports:
    def __init__(self, config: pytest.Config) -> None:
        options, folder = config.option, config.invocation_params.dir
        self._lcov = folder / options.asm_lcov if options.asm_lcov else None
        self._updating = options.asm_update_budget
        self._lines: list[str] = []
        path = folder / options.asm_budget if options.asm_budget else None
        for output in self._lcov, path:
            if output and not output.parent.is_dir():
                raise Error(f"{output}: its folder does not exist")
        if self._lcov and self._lcov == path:
            raise Error(f"{path}: the budget and the coverage need a file each")
        self._budgets = budgets.load_budgets(path) if path and (path.exists() or not self._updating) else {}
        self._recording = recording.Recording(
            config.rootpath.resolve(),
            bool(options.asm_cov or self._lcov),
            path,
            None if self._updating else self._budgets,
        )
        self._outer, recording.current = recording.current, self._recording

    def pytest_unconfigure(self) -> None:
        recording.current = self._outer

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self._recording.test = nodeid

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        if sent := getattr(node, "workeroutput", {}).get(_FROM_WORKER):
            self._recording.merge(pickle.loads(sent))

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if (output := getattr(session.config, "workeroutput", None)) is not None:
            output[_FROM_WORKER] = pickle.dumps(self._recording)
            return
        try:
            self._report_coverage()
            self._report_budget(passed=session.exitstatus == pytest.ExitCode.OK)
        except Error as error:
            self._lines.append(f"error: {error}")
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._lines:
            terminalreporter.section("assembly routines")
        for line in self._lines:
            terminalreporter.line(printable(line))

    def _report_coverage(self) -> None:
        profiles = self._recording.profiles()
        for identity, rows in profiles:
            self._lines.append(f"{identity}: {profile.coverage(rows)}")
            self._lines += (f"  {gap}" for gap in profile.gaps(rows, CPUS[identity.cpu]))
        if self._lcov:
            write_file(self._lcov, profile.lcov(rows for _, rows in profiles).encode())

    def _report_budget(self, passed: bool) -> None:
        path = self._recording.budget_file
        results = [result for _, result in sorted(self._recording.costliest.items())]
        if path is None:
            return
        if not self._updating:
            budgets.enforce(path, self._budgets, results, self._lines.append, "--asm-update-budget")
        elif passed:
            budgets.record(path, self._budgets, results)
            self._lines.append(f"{path}: recorded the cycles of {counted(len(results), 'case')}")
        else:
            self._lines.append(f"{path}: left as it was, since the run failed")
