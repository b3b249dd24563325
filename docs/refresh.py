"""Run the manual's examples, and put what they print and draw back into its pages.

A text block straight after an example gets its output, and a picture after that gets its figure.

    python docs/refresh.py [PAGE.md ...]
"""

import contextlib
import io
import re
import sys
import tempfile
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent
README = DOCS.parent / "README.md"
EXAMPLE = re.compile(
    r"```python\n(?P<source>.*?)```\n(?P<output>\n```text\n.*?```\n)?"
    r"(?=(?:\n!\[[^\]]*\]\((?P<picture>[^)]+)\))?)",
    re.DOTALL,
)


def refreshed(page: Path) -> str:
    names: dict[str, object] = {}

    def run(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(example["source"], page.name, "exec"), names)
        if example["picture"] and plt.get_fignums():
            plt.gcf().savefig(page.parent / example["picture"], dpi=100, bbox_inches="tight")
        plt.close("all")
        lines = printed.getvalue().splitlines()
        text = "\n".join(
            textwrap.fill(line, 80) if len(line) > 100 else line.rstrip() for line in lines
        )
        output = f"\n```text\n{text}\n```\n" if example["output"] else ""
        return f"```python\n{example['source']}```\n{output}"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return EXAMPLE.sub(run, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    plt.switch_backend("Agg")
    named = [Path(name).resolve() for name in sys.argv[1:]]
    for page in named or [README, *sorted(DOCS.glob("*.md"))]:
        page.write_text(refreshed(page), encoding="utf-8")
