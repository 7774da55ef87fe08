"""The reference that pdoc builds, and the citation."""

import runpy
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from bs4 import BeautifulSoup

ROOT = Path(__file__).parents[1]
SCRIPT = ROOT / "scripts" / "reference.py"


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    subprocess.run([sys.executable, SCRIPT, folder], check=True)
    return folder


@pytest.mark.parametrize("name", runpy.run_path(str(SCRIPT))["MODULES"])
@pytest.mark.slow
def test_every_public_name_is_described_offline(pages, name):
    path = pages / f"{name.replace('.', '/')}.html"
    page, module = BeautifulSoup(path.read_bytes(), "html.parser"), import_module(name)
    for public in module.__all__:
        own_page = path.with_suffix("") / f"{public}.html"
        part = "> .docstring" * callable(getattr(module, public))  # A constant need only be listed.
        assert page.select(f"section#{public} {part}") or own_page.is_file(), public
    front = BeautifulSoup((pages / "asp_kit.html").read_bytes(), "html.parser")
    assert name == "asp_kit" or front.find("a", href=path.relative_to(pages).as_posix())
    assert not page.select("script[src^=http], link[href^=http], img[src^=http]")


@pytest.mark.browser
def test_the_search_finds_a_function(pages):
    from playwright.sync_api import expect, sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page()
        page.goto((pages / "asp_kit.html").as_uri())
        page.get_by_role("searchbox").fill("stagewise")
        expect(page.locator(".search-result").first).to_contain_text("inference", ignore_case=True)
