"""Labels the blocks that are fenced as `output`, so that a reader does not take them for code."""

import re

OUTPUT = re.compile(r"^```output$", re.MULTILINE)


def on_page_markdown(markdown: str, **_: object) -> str:
    return OUTPUT.sub('```{ .text .output .no-copy title="Output" }', markdown)
