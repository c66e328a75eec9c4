"""The manual's links lead somewhere, and the README's and the tutorial's examples work as they are written."""

import os
import re
import shlex
import signal
import subprocess
from pathlib import Path

import pytest

from support import BINARY, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"(?ms)^```(\w*)\n(.*?)^```$")


def blocks(page: Path, language: str) -> list[str]:
    return [text for name, text in FENCE.findall(page.read_text()) if name == language]


def prose(page: Path) -> str:
    return FENCE.sub("", page.read_text())


def links(page: Path) -> list[str]:
    targets = re.findall(r"\]\(([^)\s]+)\)", prose(page))
    return [target for target in targets if "://" not in target]


def anchors(page: Path) -> set[str]:
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)$", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        for link in links(page):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or anchor and anchor not in anchors(target):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def test_the_index_has_every_page():
    assert {page.name for page in PAGES} - set(links(ROOT / "docs/README.md")) == {"README.md"}


def test_the_readme_s_configuration_is_valid_with_no_warning(lab):
    (settings,) = blocks(ROOT / "README.md", "toml")
    lab.write("gateway.toml", settings)
    done = subprocess.run([BINARY, "check", "--config", "gateway.toml"], cwd=lab.folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def readme_commands() -> list[str]:
    """`.ci/run` has run `cargo test` already. It builds no release, so its own build stands in for `cargo run`."""
    lines = "".join(blocks(ROOT / "README.md", "sh")).splitlines()
    assert "cargo test --workspace" in lines and "cargo test --workspace\n" in (ROOT / ".ci/run").read_text()
    return [line for line in lines if line != "cargo test --workspace"]


@pytest.mark.parametrize("command", readme_commands())
def test_a_command_of_the_readme_runs(lab, command):
    arguments = shlex.split(command.removeprefix("cargo run --release -- "))
    done = subprocess.run([BINARY, *arguments], cwd=lab.folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0 and "bill" in done.stdout, done.stderr


def test_the_tutorial_can_be_followed(lab):
    """Each line of its sample output must be printed too, but for the digits and what is cut short."""
    tutorial = ROOT / "docs/tutorial.md"
    environment = os.environ | {"PATH": f"{BINARY.parent}:{os.environ['PATH']}"}
    lab.write("tutorial.sh", "".join(blocks(tutorial, "sh")))
    with (lab.folder / "printed").open("w") as file:
        options = {"env": environment, "stdout": file, "stderr": file, "start_new_session": True}
        shell = lab.start("bash", "-e", "tutorial.sh", **options)
        try:
            code = shell.wait(600)
        finally:
            # The shell leads a group of its own, which has whatever it left in the background.
            subprocess.run(["kill", f"-{signal.SIGKILL}", "--", f"-{shell.pid}"], capture_output=True)
    printed = (lab.folder / "printed").read_text()
    assert code == 0, printed

    def shape(text: str) -> str:
        return re.sub(r"-?\d[\d.,:-]*", "0", " ".join(text.split()))

    for line in "".join(blocks(tutorial, "text")).splitlines():
        for part in line.split("…"):
            assert shape(part) in shape(printed), f"{part!r} is not in:\n{printed}"
