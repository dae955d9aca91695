"""Rendering the Jinja templates that lie beside the modules that use them."""

from pathlib import Path
from typing import Any


def render(template: Path, *imports: Path, **values: Any) -> str:
    """Fill a template. Values are escaped in HTML, SVG and XML; elsewhere the caller vets them.

    It can import from its own folder, and from those of `imports`.
    """
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, *imports]),
        autoescape=jinja2.select_autoescape(["html.j2", "svg.j2", "xml.j2"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(template.name).render(values)
