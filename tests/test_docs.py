"""The manual's examples run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import lightloop

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?ms)^```(\w*)\n(.*?)^```")


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/api.md"])
def test_the_examples_run_in_order(page, tmp_path):
    """As written, but that a server takes a free port and its clients follow it there."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "text": True}
    address, printed = "no-server-was-started", ""
    with ExitStack() as servers:
        for language, code in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
            if code.startswith("lightloop serve"):
                command = code.replace("--port 50051", "--port 0").split()
                server = subprocess.Popen(command, stdout=subprocess.PIPE, **options)
                servers.enter_context(server)
                servers.callback(server.terminate)
                address = options["env"]["LIGHTLOOP_ADDRESS"] = server.stdout.readline().split()[1]
                continue
            runner = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}[language]
            code = code.replace("127.0.0.1:50051", address)
            done = subprocess.run([*runner, code], capture_output=True, **options)
            assert done.returncode == 0, f"{code}\n{done.stderr}"
            printed += done.stdout
    assert "182 of 182" in printed


def test_the_example_script_compares_four_frameworks(tmp_path):
    script = ROOT / "scenarios" / "compare.py"
    lines = subprocess.check_output([sys.executable, script], cwd=tmp_path, text=True).splitlines()
    transceivers = {line.split()[0]: int(line.split()[1]) for line in lines}
    assert transceivers["margined"] == 406 > transceivers["gn"] > transceivers["adaptive"]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        text = BLOCK.sub("", page.read_text(encoding="utf-8"))
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{name(page)}: {file}#{anchor}")
    assert broken == []


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [n for n in lightloop.__all__ if not (getattr(lightloop, n) and f"`{n}" in page)] == []
