"""The repository's own rules."""

import re
import shlex
import subprocess
import tomllib
from pathlib import Path

import pytest

from tests.harness import hypsos_command
from tests.reference_pages import DOCS, PAGES

ROOT = DOCS.parent
MANUAL = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {"hypsos"}
    for top in (ROOT / "src/hypsos").iterdir():
        found |= {
            ".".join(("hypsos", top.name, *path.parent.relative_to(top).parts)) for path in top.glob("**/__init__.py")
        }
    assert sorted(listed) == sorted(found)


@pytest.mark.parametrize("name", PAGES)
def test_the_reference_pages_are_those_of_the_code(name):
    assert (DOCS / name).read_text(encoding="utf-8") == PAGES[name](), "run `make docs`"


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    assert [link for link in re.findall(r"\]\((?!http|#)([^)#]+)", text) if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", ["README.md", "docs/first-season.md", "docs/audit.md", "docs/operation.md"])
def test_the_manuals_commands_run(page, tmp_path, monkeypatch):
    """Each `sh` block runs, without Prefect. A `text` block after one is what it prints."""
    monkeypatch.chdir(tmp_path)
    printed, commands = "", 0
    for language, block in re.findall(r"```(\w*)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL):
        if language == "text":
            assert [
                line
                for line in block.splitlines()
                if " ".join(line.split()).rstrip(" …") not in " ".join(printed.split())
            ] == []
        elif language == "python":
            exec(block, {})
        elif language == "sh":
            printed = ""
            for command in re.findall(r"[^\n]*<<'END'\n.*?\nEND|[^\n]+", block, re.DOTALL):
                program, *words = shlex.split(command.partition("\n")[0], comments=True)
                if program == "cd":
                    monkeypatch.chdir(Path(*words))
                elif program == "hypsos":
                    result = hypsos_command(*words, *["--direct"] * (words[0] in ("run", "demo")))
                    assert result.code == 0, f"{command}\n{result.out}{result.err}"
                    printed, commands = printed + result.out + result.err, commands + 1
                else:
                    subprocess.run(["sh", "-c", command], check=True, capture_output=True)
    assert commands
