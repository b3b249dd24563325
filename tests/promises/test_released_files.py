"""Files that a release wrote, and numbers that it gave."""

import dataclasses
import io
import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.covariance import ledoit_wolf_shrinkage

import gpfin
from gpfin import GpfinWarning, InputError, kernels, walk_forward
from gpfin.portfolio.study.printed_options import same_meaning
from gpfin.storage import archive
from support import backtest_reference as reference
from support import saved_models, saved_studies

RELEASES = sorted(saved_models.FOLDER.glob("*.*"))
FOLDER = saved_models.FOLDER / "0.1.0"
STUDIES = saved_studies.studies()
# A later correction applies to these checkpoints.
CORRECTED = ["halted", "month_ends", "six_days"]
# These releases had Ledoit and Wolf's intensity too high.
OLD_INTENSITY = ["0.1.0", "0.2.0"]

pytestmark = pytest.mark.filterwarnings(
    "ignore:the draws may not represent", "ignore:.*well above the ceiling"
)


every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def each(pattern, but=lambda path: False):
    paths = [path for release in RELEASES for path in sorted(release.glob(pattern))]
    kept = [path for path in paths if not but(path)]
    return pytest.mark.parametrize("path", kept, ids=lambda file: f"{file.parent.name}/{file.stem}")


def is_overshrunk(path):
    return path.stem in ("shrunk", "signal") and path.parent.name in OLD_INTENSITY


def is_corrected(path):
    return is_overshrunk(path) or (path.stem in CORRECTED and path.parent == FOLDER)


def answers_of(release):
    return json.loads((release / "answers.json").read_text())


def unpickled(release, name, *, labelled=False):
    written_by = answers_of(release)["pandas"]
    if labelled and int(pd.__version__.split(".")[0]) < int(written_by.split(".")[0]):
        pytest.skip("it holds labels that a newer pandas pickled")
    return pickle.loads((release / f"{name}.pickle").read_bytes())


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr("gpfin.portfolio.study.plan.TuningPlan.run", lambda *_: 1 / 0)


def without(path, *names):
    """Rewrite a file as one from before these options existed."""
    kind, saved = archive.read(path, ["Study", "Optimizer"])
    for name in names:
        del saved["options"][name]
    archive.write(path, kind, saved)


@each("*.gpfin")
def test_pickled_models_load(path):
    model = unpickled(path.parent, path.stem, labelled=True)
    assert_allclose(saved_models.answers(model), answers_of(path.parent)[path.stem], rtol=1e-6)


@every_release
@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_a_pickled_pipeline_loads(release):
    x = [[3.0], [31.0]]
    assert_allclose(unpickled(release, "pipeline").predict(x), saved_models.pipeline().predict(x))


@every_release
def test_a_pickled_optimiser_loads_and_goes_on(release):
    optimizer = unpickled(release, "optimizer")
    assert_frame_equal(optimizer.trials, saved_models.optimizer_midway().trials)
    assert len(optimizer.pending) == 2
    assert saved_models.optimizer_allows(**optimizer.ask())


@each("two_objectives.search")
def test_an_optimiser_with_two_objectives_loads_and_goes_on(path):
    for optimizer in (unpickled(path.parent, path.stem), gpfin.load(path)):
        assert_frame_equal(optimizer.trials, saved_models.two_objectives_midway().trials)
        assert len(optimizer.pending) == 1
        params = optimizer.ask()
        assert params["a"] + params["b"] == pytest.approx(1)


@each("strategies.pickle")
def test_pickled_strategies_load_and_run(path):
    pairs = zip(unpickled(path.parent, path.stem), saved_studies.strategies(), strict=True)
    for pair in pairs:
        assert_frame_equal(*(gpfin.backtest(saved_studies.prices(), one).weights for one in pair))


@each("strategies_with_costs.pickle")
@pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")
def test_pickled_strategies_and_costs_load_and_run(path):
    kept = unpickled(path.parent, path.stem, labelled=True)
    for pair in zip(kept, saved_studies.strategies_with_costs(), strict=True):
        assert_frame_equal(*(gpfin.backtest(**options).contributions for options in pair))


def test_new_pickles_name_only_public_paths():
    named = set()

    class Watchful(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module)
            return super().find_class(module, name)

    items = [
        *saved_models.fitted_models().values(),
        saved_models.optimizer_midway(),
        saved_models.two_objectives_midway(),
        saved_models.pipeline(),
        gpfin.OptunaSampler(seed=0),
        gpfin.BayesSearchCV(saved_models.pipeline(), {}),
        STUDIES["limits"]["strategy"],
        saved_studies.strategies_with_costs(),
        *(getattr(kernels, name) for name in kernels.__all__),
        *(getattr(gpfin, name) for name in gpfin.__all__ if name.endswith("Regressor")),
    ]
    Watchful(io.BytesIO(pickle.dumps(items))).load()
    assert {name for name in named if name.startswith("gpfin")} == {"gpfin", "gpfin.kernels"}


def with_the_released_intensity():
    """Those runs again, with scikit-learn's intensity in place of the corrected one."""

    def covariance(past, risk_months, share):
        returns = past[reference.back(past.index, past.index[-1], risk_months) :].pct_change()[1:]
        if share == "ledoit-wolf":
            share = ledoit_wolf_shrinkage(returns / returns.std(ddof=0))
        cov = (365 if 6 in past.index.day_of_week else 252) * returns.cov().to_numpy()
        return (1 - share) * cov + share * np.diag(cov.diagonal())

    weekly = gpfin.TrendStrategy(
        trend_months=2, risk_months=4, covariance=covariance, params={"share": "ledoit-wolf"}
    )
    signal, options = STUDIES["signal"], {"rebalance": "weekly", "lag": 0, "cost_bps": 2}
    params = signal["strategy"].params | {"share": 0.0}
    changes = {
        "strategy": dataclasses.replace(signal["strategy"], covariance=covariance, params=params),
        "space": dict(zip(["days", "share"], signal["space"].values(), strict=True)),
        "search": "random",
    }
    return {
        "weekly": gpfin.backtest(saved_studies.prices("D"), weekly, **options),
        "signal": walk_forward(**signal | changes),
    }


@every_release
def test_released_calls_give_the_released_numbers(release):
    runs = saved_studies.runs()
    if release.name in OLD_INTENSITY:
        runs |= with_the_released_intensity()
    for name, run in runs.items():
        now, then = saved_studies.numbers_of(run), dict(answers_of(release)["runs"][name])
        stats = then.pop("stats")
        assert {key: now["stats"][key] for key in stats} == pytest.approx(stats, rel=1e-7)
        for part, expected in then.items():
            assert_allclose(now[part], expected, rtol=0, atol=1e-7, err_msg=f"{name}: {part}")


@each("*.checkpoint", but=is_corrected)
@pytest.mark.filterwarnings("ignore:the risk window has fewer rows")
def test_checkpoints_resume_without_repeating_a_date(path, tmp_path, no_search):
    state, copy = archive.read(path, ["Study"])[1]["state"], shutil.copy(path, tmp_path)
    for _ in range(2):  # The second time, from the file as this version wrote it.
        study = walk_forward(**STUDIES[path.stem], checkpoint=copy)
        assert study.trials["value"].tolist() == state["scores"].tolist()


def test_an_option_is_the_same_whichever_numpy_printed_it():
    def same(*shapes):
        texts = (f"{{'tilts': array([0, 1, ..., 8, 9]{shape})}}" for shape in shapes)
        return same_meaning("params", *texts, [])

    assert same("", ", shape=(2000,)")
    assert same(",\n      shape=(2000,)", "")
    assert not same(", shape=(2000,)", ", shape=(3000,)")
    assert same_meaning("params", "{'shape': <ufunc 'tanh'>}", "{'shape': tanh}", [])
    assert not same_meaning("params", "{'shape': <ufunc 'sin'>}", "{'shape': tanh}", [])


def test_the_same_limits_in_another_form_are_the_same_study(tmp_path, no_search):
    options, path = STUDIES["limits"], shutil.copy(FOLDER / "limits.checkpoint", tmp_path)
    groups = {"safe": ({"bond"}, 0.1, None), "real": (["stock", "oil", "gold"], None, 0.8)}
    reworded = {
        "strategy": dataclasses.replace(
            options["strategy"], groups=groups, bounds=([0, None, -0.2, 0], [0.7] * 4)
        ),
        "cost_bps": pd.Series([1, 3, 5, 2], saved_studies.ASSETS),
    }
    assert len(walk_forward(**options | reworded, checkpoint=path).weights) == 4

    groups["real"] = (["stock", "oil"], None, 0.8)
    for name, change in [
        ("groups", {"strategy": dataclasses.replace(options["strategy"], groups=groups)}),
        ("cost_bps", {"cost_bps": [3, 1, 5, 2]}),
        ("kernel", {"kernel": kernels.Matern(2.5)}),
        ("space", {"space": dict(reversed(options["space"].items()))}),
    ]:
        with pytest.raises(InputError, match=f"its {name} is"):
            walk_forward(**options | change, checkpoint=path)


@pytest.mark.filterwarnings("ignore:.*from before a correction")
def test_a_set_may_have_been_written_in_any_order(tmp_path, no_search):
    saved = archive.read(FOLDER / "signal.checkpoint", ["Study"])[1]
    for order in ("'tin', 'gold', 'bond'", "'bond', np.str_('tin'), 'gold'"):
        saved["options"]["params"] = f"{{'skip': {{{order}}}, 'days': np.int64(9)}}"
        archive.write(tmp_path / "study", "Study", saved)
        assert len(walk_forward(**STUDIES["signal"], checkpoint=tmp_path / "study").weights) == 4


@pytest.mark.filterwarnings("ignore:.*from before a correction")
def test_an_option_that_a_file_lacks_has_its_default(tmp_path, no_search):
    options, path = STUDIES["signal"], tmp_path / "study"
    saved = archive.read(FOLDER / "signal.checkpoint", ["Study"])[1]
    saved["options"]["space"] = saved["options"]["space"].replace(", step=1", "")
    archive.write(path, "Study", saved)
    without(path, "lag", "trade_penalty", "max_vol", "kappa")
    with pytest.raises(InputError, match="its lag is 1, not 2"):
        walk_forward(**options, lag=2, checkpoint=path)
    assert len(walk_forward(**options, checkpoint=path).weights) == 4


@every_release
def test_a_searchs_checkpoint_resumes_also_if_it_lacks_an_option(release, tmp_path):
    path, calls = tmp_path / "search", []
    shutil.copy(release / "minimize.search", path)
    without(path, "noisy", "kappa")

    def counted(**params):
        calls.append(params)
        return saved_studies.bowl(**params)

    trials = saved_studies.search(path, 12, counted).trials
    assert len(calls) == 4
    assert_frame_equal(trials[:8], gpfin.load(release / "minimize.search").trials)


@pytest.mark.filterwarnings("ignore:the risk window has fewer rows")
@pytest.mark.parametrize("name", CORRECTED)
def test_trials_from_before_a_correction_are_scored_again(name, tmp_path, no_search):
    options, path = STUDIES[name], shutil.copy(FOLDER / f"{name}.checkpoint", tmp_path)
    old = archive.read(FOLDER / f"{name}.checkpoint", ["Study"])[1]["state"]["scores"]
    # The dates that a shorter study does not reach must stay marked as old.
    with pytest.warns(GpfinWarning, match="scored again on 1 date, from 2021-01"):
        walk_forward(**options | {"end": "2021-01"}, checkpoint=path)
    with pytest.warns(GpfinWarning, match="scored again on .* from 2021-02"):
        study = walk_forward(**options, checkpoint=path)
    assert np.abs(study.trials["value"] - old).max() > 1e-6

    for trial in study.trials[::5].itertuples():
        best = {"ridge": trial.ridge, "trend_months": trial.trend_months, "min_history_months": 6}
        strategy = dataclasses.replace(options["strategy"], **best)
        start = str(trial.date.to_period("M") - 4)
        run = gpfin.backtest(options["prices"], strategy, start=start, end=trial.date)
        score = run.stats["sharpe"] if options["objective"] == "sharpe" else run.returns.mean()
        assert trial.value == pytest.approx(score, rel=3e-3 if name == "six_days" else 1e-9)
    assert_frame_equal(walk_forward(**options, checkpoint=path).trials, study.trials)


@each("*.checkpoint", but=lambda path: not is_overshrunk(path))
def test_trials_with_the_old_intensity_are_scored_again_and_no_others(path, tmp_path, no_search):
    options, copy = STUDIES[path.stem], shutil.copy(path, tmp_path)
    old = archive.read(path, ["Study"])[1]["state"]["scores"]
    with pytest.warns(GpfinWarning, match="scored again on 4 dates"):
        trials = walk_forward(**options, checkpoint=copy).trials
    if "shrinkage" in trials:
        given = trials["shrinkage"] == 0.5
        assert_allclose(trials["value"][given], old[given], rtol=1e-9)
    assert np.abs(trials["value"] - old).max() > 1e-6
    assert_frame_equal(walk_forward(**options, checkpoint=copy).trials, trials)


def test_another_objective_is_not_taken_for_a_correction(tmp_path):
    def mean_return(returns):
        return returns.mean() * 1.001

    path = tmp_path / "study"
    shutil.copy(FOLDER / "halted.checkpoint", path)
    for end in ("2021-02", "2021-06"):  # The halt is in the last trials of the first alone.
        with pytest.raises(InputError, match="another objective"):
            walk_forward(
                **STUDIES["halted"] | {"objective": mean_return, "end": end}, checkpoint=path
            )
    assert path.read_bytes() == (FOLDER / "halted.checkpoint").read_bytes()


@each("curve_answers.pickle")
def test_pickled_curves_answer_as_they_did(path, tmp_path):
    for curve, expected in unpickled(path.parent, path.stem, labelled=True):
        assert_allclose(saved_models.curve_answers(curve), expected, rtol=1e-6)
        gpfin.save(curve, tmp_path / "again.gpfin")
        again = gpfin.load(tmp_path / "again.gpfin")
        assert_allclose(saved_models.curve_answers(again), expected, rtol=1e-6)
        if isinstance(curve, gpfin.BondCurve):
            assert (curve.price(curve.bonds)["ytm_std"] > 0).all()
            assert curve.risk(curve.bonds).totals["face"] == 100 * len(curve.bonds)


@each("*.curve")
def test_saved_curves_answer_as_they_did(path):
    answers = saved_models.curve_answers(gpfin.load(path))
    assert_allclose(answers, answers_of(path.parent)[path.name], rtol=1e-6)


def test_the_first_releases_pickled_curves_load(tmp_path):
    for curve, rates, table, zeros in unpickled(FOLDER, "curves", labelled=True):
        assert_allclose(curve.table([0.1, 4, 15, 40])[["yield", "std"]], table, rtol=1e-7)
        assert_allclose(rates.zero_rates([0.25, 4, 15]), zeros, rtol=1e-7)
        assert "11 quotes" in str(curve)
        gpfin.save(rates, tmp_path / "again.gpfin")
        assert gpfin.load(tmp_path / "again.gpfin").zero_rates(4) == pytest.approx(
            rates.zero_rates(4)
        )
