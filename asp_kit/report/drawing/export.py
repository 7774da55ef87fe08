"""nbconvert exporters that draw a report notebook with the dsmb template."""

import json
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any, cast

from jinja2 import BytecodeCache, Environment, FileSystemLoader, TemplateError
from jinja2.bccache import Bucket
from nbconvert.exporters import TemplateExporter
from nbformat import NotebookNode
from traitlets import default

from asp_kit.errors import InputError
from asp_kit.resources import TEMPLATES


class _Compiled(BytecodeCache):
    """Compiles a template once for all of a run's reports. Jinja notices if its text changes."""

    def __init__(self) -> None:
        self._kept: dict[str, bytes] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        if bucket.key in self._kept:
            bucket.bytecode_from_string(self._kept[bucket.key])

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._kept[bucket.key] = bucket.bytecode_to_string()


_COMPILED = _Compiled()


class _Dsmb(TemplateExporter):
    """Finds the template where asp_kit keeps it, even if Jupyter's search path lacks it."""

    # The stock preprocessors serve other formats, and each one validates the notebook anew.
    @default("default_preprocessors")
    def _no_stock_preprocessors(self) -> list[str]:
        return []

    @default("template_name")
    def _dsmb(self) -> str:
        return "dsmb"

    @default("extra_template_basedirs")
    def _basedirs(self) -> list[str]:
        return [str(TEMPLATES), str(Path.cwd())]

    @default("extra_loaders")
    def _loaders(self) -> list[FileSystemLoader]:
        return [FileSystemLoader(TEMPLATES)]

    def _create_environment(self) -> Environment:
        environment = super()._create_environment()
        environment.bytecode_cache = _COMPILED
        return environment


class HtmlExporter(_Dsmb):
    """One self-contained page."""

    output_mimetype = "text/html"

    @default("file_extension")
    def _html(self) -> str:
        return ".html"


class PdfExporter(_Dsmb):
    """A PDF set by Typst: ``jupyter nbconvert --to dsmb-pdf``."""

    output_mimetype = "application/pdf"

    @default("file_extension")
    def _pdf(self) -> str:
        return ".pdf"

    @default("template_extension")
    def _typ(self) -> str:
        return ".typ.j2"

    def from_notebook_node(self, nb: NotebookNode, resources: Any = None, **options: Any) -> Any:
        """Render the Typst source and compile it. Files that it names lie beside the template."""
        source, resources = super().from_notebook_node(nb, resources, **options)
        return _compile(source, Path(str(self.template.filename)).parent), resources


def _compile(source: str, root: Path) -> bytes:
    import matplotlib
    import typst

    with tempfile.TemporaryDirectory() as folder:
        # Typst has no sans font. It gets only these of matplotlib's, for another of them draws a
        # box for every character and would hide what is missing.
        for face in ("", "-Bold", "-Oblique", "-BoldOblique"):
            shutil.copy(Path(matplotlib.get_data_path(), f"fonts/ttf/DejaVuSans{face}.ttf"), folder)
        # Bundled fonts give the same pages everywhere, so the system's are a last resort.
        fonts: dict[str, Any] = {"font_paths": [folder], "ignore_system_fonts": True}
        if lacking := _lacking(sorted(c for c in set(source) if not c.isascii()), fonts):
            fonts["ignore_system_fonts"] = False
            if lacking := _lacking(lacking, fonts):
                warnings.warn(
                    f"No installed font has {' '.join(lacking)}, so the PDF shows boxes there. "
                    "Install a font that covers them, such as Noto Sans, or use the HTML.",
                    stacklevel=2,
                )
        options: dict[str, Any] = {"root": str(root), **fonts}
        try:
            return cast(bytes, typst.compile(source.encode(), **options))
        except typst.TypstError as error:
            raise TemplateError(str(error)) from error


def _lacking(characters: list[str], fonts: dict[str, Any]) -> list[str]:
    """The characters that no font covers: Typst prints them as boxes, but refuses them in PDF/A."""
    import typst

    if not characters:
        return []

    def prints(text: str) -> bool:
        probe = (
            "#set document(date: datetime(year: 2000, month: 1, day: 1))\n"
            f"#{json.dumps(text, ensure_ascii=False)}"
        )
        try:
            typst.compile(probe.encode(), pdf_standards="a-2b", **fonts)
        except typst.TypstError:
            return False
        return True

    return [] if prints(" ".join(characters)) else [c for c in characters if not prints(c)]


def render(
    notebook: NotebookNode, suffix: str, *, template: Path | None, folder: Path, cover: dict
) -> bytes:
    """Draw an executed notebook as ``html`` or ``pdf``.

    Files in the folder `template` take the place of the dsmb template's. Pictures are sought in
    `folder`. `cover` serves if the notebook shows none.
    """
    loader = FileSystemLoader([template, TEMPLATES] if template else TEMPLATES)
    exporter = (PdfExporter if suffix == "pdf" else HtmlExporter)(extra_loaders=[loader])
    try:
        drawn, _ = exporter.from_notebook_node(
            notebook, {"metadata": {"path": str(folder)}, "cover": cover}
        )
    except (TemplateError, RecursionError) as error:
        raise InputError(
            f"{template or folder}: the {suffix.upper()} report cannot be drawn: {error}. "
            "Check the template and the notebook's own sections."
        ) from error
    return drawn.encode() if isinstance(drawn, str) else drawn
