"""report.html, with the pictures that it embeds: one file that needs no network and no script.

Jinja and Matplotlib are slow to import, so they are imported only by the rank that writes the report.
"""

import base64
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ...view.rendering import render
from ..case import Case
from .encoding import png_bytes
from .rows import headline_rows, summary_tables
from .run_results import REPORT_FILE, RunResults


def write_report(case: Case, results: RunResults, error: str | None = None) -> list[str]:
    """Stage the pictures and the page, and return the names of their files. `error` is why the run stopped early."""
    staged = results.folder.staged
    images = _draw_images(results)
    for name, image in images.items():
        (staged / f"{name}.png").write_bytes(image)
    summary = results.whole_summary(error)
    write_page(
        staged / REPORT_FILE,
        "report.html",
        title=case.path.name,
        summary=summary,
        tables={"answers": headline_rows(summary), **summary_tables(summary)},
        zero_fields=results.zero_fields,
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        case=case.as_toml(),
    )
    return [*(f"{name}.png" for name in images), REPORT_FILE]


def _draw_images(results: RunResults) -> dict[str, bytes]:
    """Return the curves and the pictures as PNG images, by the stem of their file."""
    subjects = results.plots | results.pictures
    begun = results.painter.stop(subjects)
    images = _drawn_here(results, subjects.keys() - begun)
    images |= results.painter.finished(subjects)
    images |= _drawn_here(results, begun - images.keys())
    return {name: images[name] for name in subjects if name in images}


def _drawn_here(results: RunResults, names: Collection[str]) -> dict[str, bytes]:
    """Return the images of the curves and the pictures that have some names."""
    if not names:
        return {}
    pictures = {name: each for name, each in results.pictures.items() if name in names}
    # Rendering is another process's work, which can have a second core while Matplotlib starts and draws the curves.
    with ThreadPoolExecutor(1) as pool:
        rendering = pool.submit(render, list(pictures.values()))
        from ...view.figures import figures

        images = {name: png_bytes(plot()) for name, plot in results.plots.items() if name in names}
    # There are no figures if 3D pictures could not be rendered.
    for name, figure in zip(pictures, figures(list(pictures.values()), rendering.result()), strict=False):
        images[name] = png_bytes(figure)
    return images


def write_page(path: Path, template: str, **values: object) -> None:
    """Fill one of this package's templates with values, in which any text is escaped, and write the page."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    path.write_text(environment.get_template(template).render(values), encoding="utf-8", errors="backslashreplace")
