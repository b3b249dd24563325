import gc
import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real market data, which is not ours to publish."""
    folder = os.environ.get("GPFIN_REAL_DATA")
    if not folder:
        pytest.skip("GPFIN_REAL_DATA does not name a folder of real market data")
    return Path(folder)


def pytest_collection_modifyitems(items):
    for item in items:
        if "real_data" in item.fixturenames:  # Real prices have gaps.
            item.add_marker(pytest.mark.filterwarnings("ignore:a long gap in the prices"))


def pytest_collection_finish():
    """The imported libraries hold no garbage, and searching them took a twentieth of the time."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def unrendered_reports(monkeypatch):
    """A report's pictures are drawn once, and not rendered, which takes most of its time.

    The tests of reports, and of odd names and parameters, render them.
    """
    from matplotlib.figure import Figure

    from gpfin.report.blocks import Picture

    def drawn(description, draw, *data):
        draw(Figure(figsize=(9, 3), layout="constrained"), *data)
        return Picture(description, "", "")

    monkeypatch.setattr(Picture, "of", drawn)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
