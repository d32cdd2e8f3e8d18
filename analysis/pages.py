"""HTML pages with no script and nothing to fetch."""

from pathlib import Path
from typing import Any

import jinja2

from ..core.model.folder import REPORT_MARK
from ..core.text import in_brief


def render_page(name: str, **values: Any) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["cell"] = in_brief
    return environment.get_template(f"{name}.html.j2").render(mark=REPORT_MARK, **values).encode()
