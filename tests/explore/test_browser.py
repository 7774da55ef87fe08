"""The explorers in a real JupyterLab: pytest -m browser."""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time

import nbformat
import pytest

from asp_kit import explore
from asp_kit.jupyter.notebooks import run_notebook

pytestmark = pytest.mark.browser

PATIENCE = 180
"""Seconds to wait for anything, which only a failure uses up."""
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
SETTINGS = {
    # Otherwise cells out of view are not in the page.
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}
NAMES = explore.__all__
WAITING = """import time
from asp_kit.front_end import progress_bar
with progress_bar(10, "trial", True) as bar:
    time.sleep(1.1)
    bar.update(4)
    input()
print("finished")"""


def write_notebooks(folder):
    """Two notebooks never run, and two that were run elsewhere, as a lesson is."""
    cells = ["from asp_kit import explore", *(f"explore.{name}()" for name in NAMES)]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in cells])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, folder / "live.ipynb")
    waiting = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(WAITING)])
    waiting.metadata.kernelspec = notebook.metadata.kernelspec
    nbformat.write(waiting, folder / "waiting.ipynb")
    notebook = run_notebook(folder / "live.ipynb")
    notebook.metadata.pop("widgets", None)
    nbformat.write(notebook, folder / "trusted.ipynb")
    notebook.cells[0].source += "  # a different signature"
    nbformat.write(notebook, folder / "untrusted.ipynb")


def scratch_environment(home):
    """Jupyter's folders, all under `home`, with this Python as the kernel."""
    files = {
        f"JUPYTERLAB_SETTINGS_DIR/@jupyterlab/{name}.jupyterlab-settings": settings
        for name, settings in SETTINGS.items()
    }
    files["JUPYTER_PATH/kernels/python3/kernel.json"] = {
        "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
        "display_name": "Python 3",
        "language": "python",
    }
    for name, content in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(json.dumps(content), encoding="utf-8")
    names = [f"JUPYTER_{kind}_DIR" for kind in ("CONFIG", "DATA", "RUNTIME")]
    names += ["JUPYTER_PATH", "JUPYTERLAB_SETTINGS_DIR", "JUPYTERLAB_WORKSPACES_DIR", "IPYTHONDIR"]
    return os.environ | {name: str(home / name) for name in names}


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "The browser test needs chromium on PATH."
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def open_notebook(browser, tmp_path_factory):
    home, folder = tmp_path_factory.mktemp("jupyter"), tmp_path_factory.mktemp("notebooks")
    write_notebooks(folder)
    token = secrets.token_hex()
    options = {"env": scratch_environment(home) | {"JUPYTER_TOKEN": token}, "cwd": folder}
    trust = "from nbformat.sign import TrustNotebookApp as App; App.launch_instance()"
    subprocess.run([sys.executable, "-c", trust, "trusted.ipynb"], check=True, **options)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", f"--port={port}", "--ServerApp.port_retries=0"]
    command += ["--LabApp.expose_app_in_browser=True", "--LabApp.extension_manager=readonly"]

    def open_page(name):
        page = browser.new_page(viewport={"width": 1300, "height": 900})
        page.set_default_timeout(1000 * PATIENCE)
        page.goto(f"http://127.0.0.1:{port}/lab/workspaces/{name}/tree/{name}.ipynb?token={token}")
        page.wait_for_function(
            """() => window.jupyterapp?.shell.currentWidget?.sessionContext
                ?.session?.kernel?.status === "idle" """
        )
        return page

    server = subprocess.Popen(command, stdin=subprocess.DEVNULL, **options)
    try:
        deadline = time.monotonic() + PATIENCE
        while not listening(port):
            assert server.poll() is None and time.monotonic() < deadline, "JupyterLab did not start"
            time.sleep(0.2)
        yield open_page
    finally:
        server.terminate()
        server.wait(PATIENCE)


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def live(open_notebook):
    page = open_notebook("live")
    page.evaluate("async () => { await jupyterapp.commands.execute('notebook:run-all-cells') }")
    return page


def cell_of(page, name):
    return page.locator(".jp-CodeCell").nth(1 + NAMES.index(name))


def pixels(picture):
    """What the picture shows, once it has loaded."""
    return picture.evaluate(
        """async image => {
            await image.decode();
            const canvas = document.createElement("canvas");
            [canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
            canvas.getContext("2d").drawImage(image, 0, 0);
            return canvas.toDataURL();
        }"""
    )


@pytest.mark.parametrize("name", NAMES)
def test_moving_a_control_changes_the_picture_and_the_sentence(live, name):
    from playwright.sync_api import expect

    cell = cell_of(live, name)
    picture, sentence = cell.locator("img.widget-image"), cell.locator(".asp-explorer p")
    expect(picture).to_be_visible()
    before, said = pixels(picture), sentence.inner_text()
    if name == "board":
        cell.get_by_role("button", name="Continue").click()
    else:
        cell.locator(".noUi-handle").first.press("ArrowRight")
    expect(sentence).not_to_have_text(said)
    assert pixels(picture) != before
    expect(cell.locator("img:visible")).to_have_count(1)
    expect(cell.locator(".asp-still")).to_be_hidden()


def test_a_new_spending_family_brings_its_own_parameter(live):
    from playwright.sync_api import expect

    cell = cell_of(live, "boundaries").locator(".asp-explorer")
    for label, family in ("Hwang-Shih-DeCani", "hwang-shih-decani"), ("Power family", "power"):
        cell.get_by_label("Spending function").select_option(label=label)
        # Once a later move is answered, any value that the browser sent back has arrived too.
        for text, sides in ("One-sided", 1), ("Two-sided", 2):
            cell.get_by_label("Sides").select_option(label=text)
            expect(cell).to_contain_text(explore.boundaries(spending=family, sides=sides).sentence)


def test_a_simulation_is_shown_until_a_control_moves(live):
    from playwright.sync_api import expect

    cell = cell_of(live, "sample_size").locator(".asp-explorer")
    cell.get_by_role("button", name="Simulate").click()
    expect(cell).to_contain_text("Simulated power")
    cell.locator(".noUi-handle").first.press("ArrowRight")
    expect(cell).not_to_contain_text("Simulated power")


@pytest.mark.parametrize("width", [700, 1300])
def test_no_label_is_cut_off(live, width):
    from playwright.sync_api import expect

    live.set_viewport_size({"width": width, "height": 900})
    expect(live.locator("img.widget-image")).to_have_count(len(NAMES))
    labels = live.locator(".asp-explorer :is(.widget-label, .widget-readout, button):visible")
    assert labels.count() > 2 * len(NAMES)
    overflowing = "all => all.filter(e => e.scrollWidth > e.clientWidth).map(e => e.textContent)"
    assert labels.evaluate_all(overflowing) == []


@pytest.mark.parametrize("notebook", ["trusted", "untrusted"])
def test_a_notebook_not_yet_run_shows_each_picture_and_sentence(open_notebook, notebook):
    from playwright.sync_api import expect

    page = open_notebook(notebook)
    if notebook == "trusted":
        expect(page.get_by_text("Error displaying widget")).to_have_count(len(NAMES))
    for name in NAMES:
        cell = cell_of(page, name)
        expect(cell.locator("img")).to_be_visible()
        expect(cell.get_by_text(getattr(explore, name)().sentence)).to_be_visible()
        expect(cell.get_by_text("widget")).to_be_hidden()
    page.close()


def test_a_progress_bar_shows_and_then_leaves_nothing_to_save(open_notebook):
    from playwright.sync_api import expect

    page = open_notebook("waiting")
    page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
    outputs = page.locator(".jp-NotebookPanel:visible .jp-OutputArea")
    expect(outputs).to_contain_text("4/10")
    page.locator("input.jp-Stdin-input").press("Enter")
    expect(outputs).to_contain_text("finished")
    expect(outputs).not_to_contain_text("4/10")
    saved = page.evaluate("() => jupyterapp.shell.currentWidget.model.toJSON()")
    assert "4/10" not in json.dumps(saved)
    page.close()
