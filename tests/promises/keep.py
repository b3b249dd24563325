"""Adds to what the promises cover. It never replaces or removes anything.

python tests/promises/keep.py            # records new parts of the interface
python tests/promises/keep.py release    # also saves this version's files, and seals them
"""

import json
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import pandas as pd

import gpfin
from support import interface, manual, saved_models, saved_studies, seals


def save_files(folder):
    folder.mkdir()  # This fails if the version has its files already.
    models = saved_models.fitted_models()
    for name, model in models.items():
        gpfin.save(model, folder / f"{name}.gpfin")
    pickled = models | {
        "optimizer": saved_models.optimizer_midway(),
        "pipeline": saved_models.pipeline(),
        "two_objectives": saved_models.two_objectives_midway(),
        "curve_answers": saved_models.curves(),
        "strategies": saved_studies.strategies(),
        "strategies_with_costs": saved_studies.strategies_with_costs(),
    }
    for name, item in pickled.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(item))
    gpfin.save(saved_models.optimizer_midway(), folder / "optimizer.search")
    gpfin.save(saved_models.two_objectives_midway(), folder / "two_objectives.search")
    saved_studies.search(folder / "minimize.search", 8)
    for name, options in saved_studies.studies().items():
        gpfin.walk_forward(**options, checkpoint=folder / f"{name}.checkpoint")
    answers = {name: saved_models.answers(model) for name, model in models.items()}
    for name, make in saved_models.every_curve().items():
        gpfin.save(curve := make(), folder / f"{name}.curve")
        answers[f"{name}.curve"] = saved_models.curve_answers(curve).tolist()
    answers["runs"] = {
        name: saved_studies.numbers_of(run) for name, run in saved_studies.runs().items()
    }
    answers["pandas"] = pd.__version__
    (folder / "answers.json").write_text(json.dumps(answers) + "\n")


def save_examples(folder):
    """Keep the Python of each page, as the programs that users will have copied."""
    folder.mkdir(parents=True)
    for page in manual.PAGES:
        if source := manual.program_of(page):
            (folder / f"{page.stem}.txt").write_text(source, encoding="utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gpfin.GpfinWarning)
    with tempfile.TemporaryDirectory() as scratch:
        current, recorded = interface.current_lines(Path(scratch)), interface.recorded_lines()
    with (interface.FOLDER / "unreleased.txt").open("a", encoding="utf-8") as record:
        record.writelines(f"{line}\n" for line in dict.fromkeys(current) if line not in recorded)
    if sys.argv[1:] == ["release"]:
        save_files(saved_models.FOLDER / gpfin.__version__)
        save_examples(manual.KEPT / gpfin.__version__)
        (interface.FOLDER / "unreleased.txt").rename(interface.FOLDER / f"{gpfin.__version__}.txt")
        seals.seal_new_files()
