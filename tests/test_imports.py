"""No job pays for importing a library that it does not use."""

import sys
from importlib.util import find_spec

import pandas as pd
import pytest

import gpfin
from support.process import run_python

HEAVY = [
    "numpy", "pandas", "scipy", "scipy.linalg", "scipy.stats", "sklearn", "skfolio", "matplotlib",
    "jinja2", "joblib", "tqdm", "threadpoolctl",
]  # fmt: skip
SEARCH = "gpfin.minimize(lambda x: x * x, {'x': gpfin.Real(-1, 2)}, n_evals=20)"
STUDY = "backtest --sample --start 2022-10 --n-evals 9"


def imported_by(source):
    report = f"import sys; print('\\n=', *(name for name in {HEAVY} if name in sys.modules))"
    return set(run_python(f"import gpfin\n{source}\n{report}").rpartition("=")[2].split())


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("import gpfin.cli.main as cli; cli.build_parser().format_help()", ""),
        (f"{SEARCH}.best_params", "numpy"),
        ("gpfin.kernels.Matern()([0.0, 1.0])", "numpy"),
        (f"{SEARCH}.trials", "numpy pandas"),
        ("gpfin.allocate([1.0], [[1.0]], bounds=(0, 1))", "numpy"),
        ("gpfin.fit_curve(gpfin.sample_yields().iloc[-1], method='gp-paper')", "numpy pandas"),
    ],
)
def test_a_function_imports_only_what_it_needs(source, expected):
    assert imported_by(source) == set(expected.split())


def test_a_model_imports_no_more_than_its_base_class_does():
    """Nearly all of a first fit's time is that import, which an estimator cannot do without."""
    added = run_python("""
        import sys, gpfin, sklearn.base
        before = set(sys.modules)
        x, y = [[0], [1], [3], [4]], [1, 2, 2, 1]
        for model in [
            gpfin.GPRegressor(), gpfin.GPClassifier(), gpfin.StudentTRegressor(),
            gpfin.CoregionalRegressor(), gpfin.CommitteeRegressor(),
        ]:
            assert isinstance(model, sklearn.base.BaseEstimator)
            model.fit(x, y).predict(x)
        print(*(set(sys.modules) - before))
    """)
    # NumPy loads a few small parts on first use.
    packages = {name.partition(".")[0] for name in added.split()}
    assert packages - {"numpy", *sys.stdlib_module_names} == {"gpfin"}


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (f"{STUDY} --n-jobs 2", ""),
        (f"{STUDY} --n-jobs 1 --progress", "tqdm"),
        (f"{STUDY} --n-jobs 1 --plot FOLDER/study.png", "matplotlib"),
        ("curve --sample", ""),
        ("forecast --sample --start 2022-12-20 --n-jobs 1", "scipy"),
    ],
)
def test_a_command_imports_only_what_it_needs(command, expected, tmp_path):
    words = [word.replace("FOLDER", str(tmp_path)) for word in command.split()]
    loaded = imported_by(f"import gpfin.cli.main as cli; assert cli.main({words}) == 0")
    # In some releases, SciPy's special functions import its linear algebra.
    unavoidable = imported_by("import scipy.special") if "scipy" in expected else set()
    assert loaded == {"numpy", "pandas", *expected.split(), *unavoidable}


@pytest.mark.skipif(find_spec("skfolio") is None, reason="needs the samples extra")
def test_the_sample_is_what_skfolio_itself_would_give():
    from skfolio.datasets import load_sp500_dataset

    pd.testing.assert_frame_equal(gpfin.sample_prices(), load_sp500_dataset().rename_axis("date"))
