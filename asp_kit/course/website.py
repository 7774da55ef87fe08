"""The course as linked HTML pages that need no network."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from urllib.parse import unquote

from nbconvert.exporters import TemplateExporter
from nbconvert.filters import Highlight2HTML
from nbformat import NotebookNode
from pygments.formatters import HtmlFormatter

from asp_kit.course.solutions import without_solutions
from asp_kit.errors import InputError
from asp_kit.jupyter.markup import markdown_to_html
from asp_kit.jupyter.notebooks import read_notebook
from asp_kit.resources import TEMPLATES

_OURS = b'<meta name="generator" content="asp-kit export">'
_NOTEBOOK_LINK = re.compile(r'(?<=href=")([^"#]+)\.ipynb')
# A formula is an image, after which a browser would let a full stop start the next line.
_PUNCTUATED_FORMULA = re.compile(r'\(?<img class="formula"[^>]*>[.,;:?)]*')


def write_website(lessons: Sequence[Path], folder: Path, *, solutions: bool = True) -> Path:
    """Write a page for each lesson, and return the index. Only earlier exports are replaced."""
    for name in ["index.html", *map(_page_name, lessons)]:
        if (folder / name).exists() and _OURS not in (folder / name).read_bytes():
            raise InputError(f"{folder / name} was not written by export. Name another folder.")
    pages = render_pages(lessons, solutions=solutions)
    pages["index.html"] = pages[_page_name(lessons[0])]
    folder.mkdir(parents=True, exist_ok=True)
    for name, page in pages.items():
        (folder / name).write_text(page, encoding="utf-8")
    return folder / "index.html"


def render_pages(lessons: Sequence[Path], *, solutions: bool = True) -> dict[str, str]:
    """Each page's file name and HTML, from the outputs saved in the notebooks."""
    notebooks = {_page_name(path): read_notebook(path) for path in lessons}
    titles = {name: _title(notebook) or Path(name).stem for name, notebook in notebooks.items()}
    exporter = TemplateExporter(
        template_name="lesson",
        template_file="index.html.j2",
        extra_template_basedirs=[str(TEMPLATES)],
        default_preprocessors=[],
        filters={
            "markdown2html": partial(markdown_to_html, folder=lessons[0].parent),
            "highlight_code": Highlight2HTML(pygments_lexer="ipython3"),
        },
    )
    code_css = "\n".join(HtmlFormatter(style="default").get_token_style_defs(".highlight"))

    def relink(link: re.Match[str]) -> str:
        return f"{link[1]}.html" if f"{unquote(link[1])}.html" in notebooks else link[0]

    pages = {}
    for name, notebook in notebooks.items():
        page, _ = exporter.from_notebook_node(
            notebook if solutions else without_solutions(notebook),
            {"page": name, "titles": titles, "code_css": code_css},
        )
        page = _PUNCTUATED_FORMULA.sub(r'<span class="unbroken">\g<0></span>', page)
        pages[name] = _NOTEBOOK_LINK.sub(relink, page)
    return pages


def _page_name(lesson: Path) -> str:
    return f"{lesson.stem}.html"


def _title(notebook: NotebookNode) -> str | None:
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    heading = re.search(r"^# (.+)", text, re.MULTILINE)
    return heading[1] if heading else None
