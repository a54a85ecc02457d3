import pytest

from retrodelta_emulators import machine_for


@pytest.fixture(params=["NativeGuard", "PythonGuard"])
def guard(request):
    machine = machine_for("68000")
    machine.attach_guard(native=request.param == "NativeGuard")
    assert type(machine.guard).__name__ == request.param
    yield
    machine.attach_guard()
