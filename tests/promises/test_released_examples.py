"""The examples in each release's manual still run, unchanged."""

import pytest

from support.manual import KEPT, PAGES, program_of

# Those that the manual still has are run as part of it.
CURRENT = set(map(program_of, PAGES))
OLDER = [path for path in sorted(KEPT.glob("*/*")) if path.read_text("utf-8") not in CURRENT]


@pytest.mark.parametrize("path", OLDER, ids=lambda path: f"{path.parent.name}/{path.stem}")
@pytest.mark.usefixtures("unrendered_reports")
def test_a_released_example_runs(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile(path.read_text("utf-8"), path.stem, "exec"), {})
    assert capsys.readouterr().out
