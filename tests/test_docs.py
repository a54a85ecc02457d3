"""The docs' commands run, what they show is what comes out, and their links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.samples import INTEROP, ROOT
from tools import corpus

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^(?P<adjoining>(?<=```\n))?```(?P<language>\w+)\n(?P<text>.*?)^```$", re.M | re.S)
# CI itself runs the first, test_wheel.py does as the second does, and PATH is set as the third sets it.
RUN_ELSEWHERE = re.compile(r"^(make (run|test)|pip install|\. \.venv/bin/activate)\b.*", re.M)


def name_of(page):
    return str(page.relative_to(ROOT))


def execute(language, text, folder):
    if language == "python":
        command = [sys.executable, "-c", text]
    else:
        script = re.sub(
            r"^(.*?) +# fails$", r"\1 && exit 9 || test $? = 1", RUN_ELSEWHERE.sub("", text), flags=re.M
        )
        command = ["bash", "-euo", "pipefail", "-c", script]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, text + done.stdout[-2000:] + done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize(
    "page", [it for it in PAGES if re.search("```(sh|python)", it.read_text())], ids=name_of
)
def test_a_pages_commands_run_in_order(page, tmp_path):
    for name in "old.bin", "new.bin":
        shutil.copy(INTEROP["inserted-code"].path(name), tmp_path)
    for name in "examples", "asm":
        shutil.copytree(ROOT / name, tmp_path / name)
    if page.name == "README.md":
        corpus.pairs(basic=True)
        (tmp_path / "build").symlink_to(corpus.FOLDER.parent)
    output = ""
    for block in BLOCK.finditer(page.read_text()):
        language, text = block["language"], block["text"]
        if language in ("sh", "python"):
            output = execute(language, text, tmp_path)
        elif named := re.match(r"[#;] (\S+\.\w+)\n", text):
            (tmp_path / named[1]).write_text(text)
        elif language == "yaml" and "jobs:" in text:
            [job] = yaml.safe_load(text)["jobs"].values()
            execute("sh", job["steps"][-1]["run"], tmp_path)
        elif language == "text" and block["adjoining"] is not None:
            assert [line for line in text.splitlines() if line.strip() != "..." and line not in output] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_pages_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor and target.exists() else []
        anchors = {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
        if not target.exists() or (anchor and anchor not in anchors):
            broken.append(link)
    assert broken == []
