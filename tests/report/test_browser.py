"""A report in a real browser, at a phone's width."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import gpfin
from support import markets

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
# The report runs in a frame, under its own policy. Only the frame's parent looks and clicks.
READER = """<!DOCTYPE html><body><iframe width="390" height="800" srcdoc="REPORT"></iframe><script>
onload = () => {
  const page = frames[0].document, table = page.querySelector("details table");
  for (const details of page.querySelectorAll("details")) details.open = true;
  const click = (column) => {
    table.querySelectorAll("button")[column].click();
    return [...table.tBodies[0].rows].map((row) => row.cells[0].textContent);
  };
  page.body.append(Object.assign(page.createElement("script"), {text: "window.intruder = 1"}));
  document.body.textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    orders: [click(2), click(2), click(0)],
    intruder: "intruder" in frames[0],
  });
};
</script>"""


@pytest.mark.skipif(BROWSER is None, reason="no Chromium is on the PATH")
@pytest.mark.usefixtures("unrendered_reports")
def test_it_fits_a_phone_sorts_by_number_and_runs_no_other_script(tmp_path):
    prices, sectors = markets.stocks(2, 30)
    run = gpfin.backtest(prices, markets.random_weights(prices) / 10, cost_bps=5)
    title = "</title><script>window.intruder = 1</script>" + "x" * 80
    gpfin.write_report(run, path := tmp_path / "report.html", title=title, groups=sectors * 9)
    reader = READER.replace("REPORT", html.escape(path.read_text(encoding="utf-8")))
    path.write_text(reader, encoding="utf-8")
    flags = ["--headless", "--disable-background-networking", f"--user-data-dir={tmp_path}/profile"]
    flags += ["--no-sandbox"] * (os.name == "posix" and os.geteuid() == 0)  # Root has none.
    shown = subprocess.run(
        [BROWSER, *flags, "--dump-dom", path.as_uri()],
        capture_output=True, text=True, timeout=120, check=True,
    )  # fmt: skip
    seen = json.loads(re.search(r"<body>(\{.*\})", shown.stdout)[1])
    by_risk = list(run.contributions[prices.columns].apply(run.returns.cov).sort_values().index)
    assert seen == {
        "overflow": 0,
        "orders": [by_risk[::-1], by_risk, list(prices.columns)],
        "intruder": False,
    }
