"""The built wheel, installed outside the checkout, on a machine with neither vasm nor node."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv

from retrodelta.harness.subjects import catalogue
from tests.samples import INTEROP, ROOT

TOOLS = (
    "ca65",
    "ld65",
    "pasmo",
    *(
        f"m68k-linux-gnu-{name}"
        for name in (
            "as",
            "ld",
        )
    ),
)


def test_the_wheel_verifies_on_all_three_cpus_and_does_the_readmes_jobs(tmp_path):
    ignored = shutil.ignore_patterns(".*", "build", "dist", "*.so", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, tmp_path / "source", ignore=ignored)
    # `build` makes the wheel from the source distribution, so that is checked too.
    quick = os.environ | {"CFLAGS": "-O0"}
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "source"], cwd=tmp_path, env=quick, check=True
    )
    [wheel] = (tmp_path / "source" / "dist").glob("*.whl")

    venv.create(tmp_path / "env", symlinks=True)
    programs = tmp_path / "env" / "bin"
    pip = [sys.executable, "-m", "pip", "--python", programs / "python"]
    subprocess.run([*pip, "install", "--no-deps", "--no-index", wheel], check=True)
    shutil.rmtree(tmp_path / "source")
    # Borrow the dependencies. A folder on the path does not run its .pth files, so the checkout stays out.
    [packages] = (tmp_path / "env").glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    for tool in TOOLS:
        (programs / tool).symlink_to(shutil.which(tool))

    def retrodelta(*arguments):
        bare = {"PATH": str(programs), "XDG_CACHE_HOME": str(tmp_path)}
        done = subprocess.run(
            [programs / "retrodelta", *arguments], cwd=tmp_path, env=bare, capture_output=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.decode()

    missing = {line.split()[0] for line in retrodelta("doctor").splitlines() if "missing" in line}
    assert missing == {"acme", "64tass", "dasm", "sjasmplus", "sdas", "vasm"}
    pair = INTEROP["one-byte"]
    output = retrodelta("verify", pair.path("old.bin"), pair.path("new.bin"), "--json", "--html", "page.html")
    results = json.loads(output)["results"]
    assert len(results) == len(catalogue.in_memory())
    assert {result["status"] for result in results} == {"pass"}
    assert str(ROOT) not in retrodelta(
        "verify", pair.path("old.bin"), pair.path("new.bin"), "--json", "--coverage"
    )

    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for name in "old.bin", "new.bin":
        shutil.copy(INTEROP["inserted-code"].path(name), tmp_path)
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    jobs = re.findall(r"^retrodelta (.*)", "".join(blocks), re.M)
    assert len(jobs) >= 3
    for line in jobs:
        retrodelta(*shlex.split(line, comments=True))
    assert (tmp_path / "patched.bin").read_bytes() == INTEROP["inserted-code"].new
