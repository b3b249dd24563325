"""The manual's pages, and the code on them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
#: A folder for each release, with the program of each of its pages.
KEPT = ROOT / "tests" / "promises" / "examples"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def program_of(page):
    return "\n".join(blocks(page, "python"))


def examples(page):
    """Return the source of each Python example, with the output shown after it, or None."""
    pattern = r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?"
    found = re.finditer(pattern, page.read_text(encoding="utf-8"), re.DOTALL)
    return [example.groups() for example in found]
