"""`asp-kit course`, `asp-kit export`, and refreshing a lesson."""

import json
import sys
import warnings
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from jupyter_client.kernelspec import KernelSpecManager
from nbformat.v4 import new_code_cell, new_output

from asp_kit import InputError
from asp_kit.course.lessons import lesson_paths
from asp_kit.course.refresh import refresh
from asp_kit.course.website import write_website


def test_course_copies_the_lessons_but_never_over_work(command, tmp_path):
    folder = tmp_path / "my {course} é"
    assert command("course", folder, "--no-open")[0] == 0
    copies = sorted(folder.iterdir())
    same = [c.read_bytes() == p.read_bytes() for c, p in zip(copies, lesson_paths(), strict=True)]
    assert same == [True] * 15 + [False, True]  # The capstone's meetings come unplayed.
    copies[1].write_bytes(b"my work")
    copies[0].unlink()
    status, said = command("course", folder, "--no-open", "--no-solutions")
    assert (status, copies[1].read_bytes(), copies[0].exists()) == (0, b"my work", True)
    assert "Copied 1 of" in said
    assert "may hold solutions" in said


def test_a_copy_without_solutions_keeps_everything_else(command, tmp_path):
    command("course", tmp_path, "--no-open", "--no-solutions")
    for lesson in lesson_paths():
        original, copy = (nbformat.read(path, 4) for path in (lesson, tmp_path / lesson.name))
        kept = [c for c in original.cells if "<summary>Solution" not in c.source]
        if lesson.name == "15-capstone.ipynb":
            for cell in (c for c in kept[33:] if c.cell_type == "code"):  # from the design
                cell.update(outputs=[], execution_count=None)
        assert copy.cells == kept
        assert len(copy.cells) < len(original.cells)


def test_jupyterlab_is_local_and_prefers_this_python(command, tmp_path, monkeypatch):
    rival = tmp_path / "rival" / "kernels" / "python3"
    rival.mkdir(parents=True)
    spec = {"argv": ["other-python"], "display_name": "Other", "language": "python"}
    (rival / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "rival"))
    monkeypatch.chdir(tmp_path)
    seen = []

    def launch(options):
        seen.extend([KernelSpecManager().get_kernel_spec("python3").argv[0], Path.cwd(), *options])

    monkeypatch.setattr("jupyterlab.labapp.LabApp.launch_instance", launch)
    assert command("course")[0] == 0
    assert seen[:3] == [sys.executable, tmp_path.resolve() / "asp-kit-course", "--ip=127.0.0.1"]


@pytest.mark.parametrize("verb", [["course", "--no-open"], ["export"]])
def test_a_bad_folder_is_refused(command, small_lesson, tmp_path, verb):
    lesson = small_lesson()
    assert command(*verb, lesson, "--from", lesson.parent)[0] == 2
    status, said = command(*verb, tmp_path / "new", "--from", tmp_path / "nowhere")
    assert (status, "holds no lesson" in said) == (2, True)
    lesson.with_name("02-damaged.ipynb").write_bytes(b"{")
    status, said = command(*verb, tmp_path / "new", "--from", lesson.parent)
    assert (status, "not a notebook" in said) == (2, True)
    assert not (tmp_path / "new").exists()


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The formula")
        write_website(lesson_paths(), folder)
    return {page.name: BeautifulSoup(page.read_bytes(), "html.parser") for page in folder.iterdir()}


def test_pages_load_nothing_and_their_links_lead_somewhere(pages):
    for page in pages.values():
        assert not page.select("script, link, iframe")
        assert all(image["src"].startswith("data:") for image in page.select("img"))
        links = {link["href"].partition("#")[0] for link in page.select("a[href]")}
        assert {link for link in links if link and not link.startswith("https:")} <= pages.keys()
    syllabus = {link["href"] for link in pages["index.html"].select("main a")}
    syllabus = {link for link in syllabus if not link.startswith("https:")}  # the bibliography's
    assert syllabus == pages.keys() - {"index.html", "00-start-here.html"}


def test_pages_show_every_picture_and_formula_and_fold_the_solutions(pages):
    for lesson in lesson_paths():
        page, source = pages[f"{lesson.stem}.html"], lesson.read_text(encoding="utf-8")
        assert len(page.select("img.figure")) == source.count('"image/png": "')
        folded = page.select("main > details:not(.code):not([open]) > summary")
        assert [s.text for s in folded].count("Solution") == source.count("<summary>Solution")
        prose = [text for text in page.main.strings if not text.find_parent(["pre", "code"])]
        assert [text for text in prose if "$" in text or "\\" in text] == []
    assert pages["01-repeated-looks.html"].select("details img.formula")


def test_export_escapes_text_drops_solutions_and_replaces_only_its_own(
    command, small_lesson, tmp_path
):
    printed = new_output("stream", name="stdout", text="<i>printed</i>")
    source = small_lesson(new_code_cell("'<u>'", outputs=[printed])).parent
    index = tmp_path / "site" / "index.html"
    command("export", index.parent, "--from", source)
    page = BeautifulSoup(index.read_bytes(), "html.parser")
    assert "Spoiler" in page.text and "<i>printed</i>" in page.text and "<u>" in page.text
    assert page.nav.a.text == "Small <b> & $x^2$"
    command("export", index.parent, "--from", source, "--no-solutions")
    assert not any(b"Spoiler" in path.read_bytes() for path in index.parent.iterdir())
    index.write_bytes(b"my home page")
    assert command("export", index.parent, "--from", source)[0] == 2
    assert index.read_bytes() == b"my home page"


def test_refresh_saves_outputs_and_nothing_of_the_run(small_lesson):
    source = "import ipywidgets\nopen('litter', 'w').close()\nipywidgets.IntSlider(seed)"
    path = small_lesson(new_code_cell(source))
    refresh(path)
    text = path.read_text(encoding="utf-8")
    assert "IntSlider(value=1)" in text
    assert not any(word in text for word in ("papermill", "model_id", "iopub", '"version"'))
    assert [*path.parent.iterdir()] == [path]


def test_a_failed_refresh_leaves_the_file_alone(small_lesson):
    path = small_lesson()
    lesson = nbformat.read(path, 4)
    lesson.cells.insert(0, new_code_cell("1 / 0"))
    nbformat.write(lesson, path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"^01-small\.ipynb: .*ZeroDivisionError"):
        refresh(path)
    assert path.read_bytes() == before


def test_a_students_capstone_does_not_tell_its_ending(command, tmp_path):
    command("course", tmp_path, "--no-open")
    cells = nbformat.read(tmp_path / "15-capstone.ipynb", 4).cells
    shown = str([cell.get("outputs") for cell in cells])
    assert "We book the cuts" in shown and "At meeting" not in shown
