"""The manual's snippets run, and its links lead somewhere. `customising.md` has its own test."""

import re
import shlex
from pathlib import Path

import pytest

from asp_kit.cli import main
from asp_kit.data.plan.tables import KEYS

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]}


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", PAGES[page].read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "page", [page for page in sorted(PAGES) if page != "reports.md" and blocks(page, "python")]
)
def test_python_snippets_run(page):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert any(getattr(value, "__name__", "").startswith("asp_kit") for value in names.values())


@pytest.mark.parametrize("line", "".join(blocks("commands.md", "sh")).splitlines())
def test_commands_run(line):
    with pytest.raises(SystemExit) as exit_info:
        main(shlex.split(line)[1:])
    assert exit_info.value.code == 0


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)(.+?)\)", PAGES[page].read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = PAGES[page].parent / (name or page)
        if not target.exists():
            broken.append(link)
        elif anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            if anchor not in [
                re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
            ]:
                broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    readme = PAGES["README.md"].read_text(encoding="utf-8")
    assert [name for name in PAGES if f"{name})" not in readme] == ["README.md"]


def test_every_key_of_the_plan_is_described():
    text = "".join(
        PAGES[page].read_text(encoding="utf-8") for page in ("plan.md", "safety.md", "conduct.md")
    )
    keys = {key for table in KEYS.values() for key in table}
    assert [key for key in keys if not re.search(rf"`[\[\w.]*\b{key}\b[\]\w.]*`", text)] == []
