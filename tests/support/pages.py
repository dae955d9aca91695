"""The tables of docs/coverage.md. RENORM_UPDATE_DOCS=1 makes the tests rewrite them."""

import os
import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "coverage.md"


def assert_page_has(key, lines):
    block = "\n".join([f"<!-- {key} -->", "", *lines, "", "<!-- end -->"])
    page = PAGE.read_text()
    if os.environ.get("RENORM_UPDATE_DOCS"):
        page = re.sub(f"<!-- {key} -->.*?<!-- end -->", lambda _: block, page, flags=re.S)
        PAGE.write_text(page)
    assert block in page
