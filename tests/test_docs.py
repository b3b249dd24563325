"""The manual's examples run, print what its pages show, and link to what exists."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import gpfin
from gpfin.cli.main import build_parser, main
from support.manual import PAGES, ROOT, blocks, examples, program_of
from support.printed import differences


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "")
    found = re.findall(r"^(?:scripts/)?gpfin (.*)", lines, re.MULTILINE)
    return [shlex.split(command, comments=True) for command in found]


def check_examples(page, capsys):
    names, outputs = {}, []
    for source, shown in examples(page):
        exec(compile(source, page.name, "exec"), names)
        outputs.append(capsys.readouterr().out)
        if shown is not None:
            assert shown
            assert differences(source, shown, outputs[-1]) == [], outputs[-1]
    assert any(outputs)
    checked = [shown for _, shown in examples(page) if shown is not None]
    assert blocks(page, "text") == checked, "a text block must come straight after its example"


@pytest.mark.parametrize("page", [p for p in PAGES if program_of(p)], ids=lambda p: p.name)
@pytest.mark.usefixtures("unrendered_reports")
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    check_examples(page, capsys)


def test_a_page_with_a_wrong_figure_fails(tmp_path, capsys):
    text = (ROOT / "docs" / "allocation.md").read_text("utf-8")
    page = tmp_path / "allocation.md"
    page.write_text(text.replace("a volatility of 6.0%", "a volatility of 6.2%"), "utf-8")
    with pytest.raises(AssertionError, match=r"6\.2 is shown, but 6\.0 is printed"):
        check_examples(page, capsys)


@pytest.mark.parametrize(
    ("shown", "printed", "agree"),
    [
        ("a ratio\nof   0.50", "a ratio of 0.51", True),
        ("0.50", "0.52", False),
        ("+0.36", "-0.36", False),
        ("-0.00", "0.00", True),
        ("[0.1  0.45]", "[0.11 0.45]", True),
        ("[0.1  0.45]", "[0.15 0.45]", False),
        ("-1,922,141", "-1,922,140", True),
        ("-1,922,141", "-1,923,141", False),
        ("5.0e+06", "5.0e+07", False),
        ("2021-12-13", "2021-12-14", False),
        ("SIMULATED_7", "SIMULATED_8", False),
        ("raised by 0.06", "lowered by 0.06", False),
        ("0.5", "0.5 0.6", False),
    ],
)
def test_figures_must_agree_to_a_unit_of_the_last_digit(shown, printed, agree):
    assert (differences("print(result)", shown, printed) == []) == agree


def test_an_example_whose_figures_vary_must_keep_its_words():
    source = "print(took)  # The figures vary with the machine."
    assert differences(source, "took 1.3 seconds", "took 20 seconds") == []
    assert differences(source, "took 1.3 seconds", "took 1.3 hours") != []


@pytest.fixture
def readers_files(tmp_path, monkeypatch):
    """The files that the manual's commands name, with simulated data."""
    monkeypatch.chdir(tmp_path)
    prices = gpfin.sample_prices(simulated=True).loc["2016":].iloc[:, :4]
    prices = prices.set_axis(["IEF", "TLT", "SPY", "GLD"], axis=1)
    prices.to_csv("prices.csv")
    (prices[::250] > 0).to_csv("members.csv")
    (prices[::250] * 0 + 0.25).to_csv("weights.csv")
    prices.pct_change().to_csv("returns.csv")
    gpfin.sample_yields().to_csv("yields.csv")
    gpfin.sample_bonds().to_csv("quotes.csv", index=False)
    Path("book.csv").write_text("maturity,coupon,face\n2031-05-15,4.25,5000000\n")
    Path("held.csv").write_text("asset,weight\nSPY,60%\nTLT,40%\n")
    (prices[::5].pct_change(9) / 9).to_csv("carry.csv")
    Path("costs.csv").write_text("asset,bp\nIEF,1\nTLT,2\nSPY,0.5\nGLD,1\n")
    quotes = prices.stack().rename_axis(["date", "ticker"]).to_frame("close")
    quotes.assign(volume=5_000_000).to_csv("stocks.csv")
    Path("positions.csv").write_text("asset,shares\nSPY,1200\nTLT,800\n")
    (prices.pct_change(250)[250::20] / 4).to_csv("signal.csv")
    prices.pct_change(250).to_csv("momentum.csv")
    Path("sectors.csv").write_text("asset,sector\nIEF,bonds\nTLT,bonds\nSPY,other\nGLD,other\n")
    Path("betas.csv").write_text("asset,beta\nIEF,-0.1\nTLT,-0.2\nSPY,1\nGLD,0.1\n")
    shutil.copy(ROOT / "examples" / "momentum.py", "momentum.py")
    shutil.copy(ROOT / "examples" / "moving_average.py", "rules.py")
    shutil.copy(ROOT / "examples" / "trend_and_carry.py", "futures.py")


@pytest.mark.parametrize("page", [p for p in PAGES[1:] if commands(p)], ids=lambda p: p.name)
@pytest.mark.usefixtures("unrendered_reports")
def test_commands_run(page, readers_files, capsys):
    for command in commands(page):
        if "--scheduler" in command:  # Its address is a placeholder.
            assert build_parser().parse_args(command).scheduler
        else:
            assert main(command) == 0, capsys.readouterr().err
            assert capsys.readouterr().out


def test_the_first_command_has_costs_and_gives_no_warning(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    (command,) = commands(ROOT / "README.md")  # test_commands_run has those of the other pages.
    assert main(command) == 0
    out, err = capsys.readouterr()
    assert err == ""
    assert re.search(
        r"costs 5 bp.*No look-ahead was found.*blending cannot be told from luck", out, re.DOTALL
    )


def test_links_lead_to_a_file_and_a_heading():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {name}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in slugs, f"{page.name}: {name}#{anchor}"


def test_every_page_is_in_the_readme_and_the_site_and_every_picture_on_a_page():
    readme, index = ((ROOT / name).read_text("utf-8") for name in ("README.md", "docs/index.md"))
    for page in PAGES[1:]:
        assert page.stem == "index" or (
            f"docs/{page.name}" in readme and page.stem in index.split()
        )
    text = "".join(page.read_text("utf-8") for page in PAGES)
    pictures = [path.name for path in ROOT.glob("docs/images/*")]
    assert [name for name in pictures if f"/{name})" not in text] == []


def test_the_reference_has_every_public_name():
    listed = re.findall(r":: gpfin\.(\w+)", (ROOT / "docs" / "reference.md").read_text("utf-8"))
    assert sorted([*listed, "errors"]) == sorted(gpfin.__all__)
