"""What the sampler keeps in a study's storage, where every worker and every copy finds it."""

import base64
import json
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

_PROPOSAL, _FITS = "gpfin:proposal", "gpfin:fits"
# Every database holds a trial's attribute of this length.
_MOST_CHARACTERS = 2000
# Fits are long, and each part is a transaction. MySQL's text holds 65,535 characters.
_MOST_CHARACTERS_OF_FITS = 50_000


class Proposal(NamedTuple):
    """What the sampler chose for a trial, before the objective asked for any of it."""

    #: A number for each parameter, or ``{"choice": place}``, since JSON holds few objects.
    entries: dict[str, Any]
    #: Whether a local step chose it.
    local: bool = False

    @classmethod
    def of(cls, trial: Any) -> "Proposal":
        text = _joined(trial.system_attrs, _PROPOSAL)
        try:
            return cls(*json.JSONDecoder().raw_decode(text)[0]) if text else cls({})
        except ValueError:  # Another worker is still writing it.
            return cls({})

    def store(self, study: Any, trial: Any) -> None:
        for key, part in _parts(json.dumps(self), _PROPOSAL, _MOST_CHARACTERS):
            study._storage.set_trial_system_attr(trial._trial_id, key, part)

    def values(self, distributions: Mapping[str, Any]) -> dict[str, Any]:
        """Return the values that can be read, of the parameters that have distributions."""
        values = {}
        for name, entry in self.entries.items():
            if name not in distributions:
                continue
            choices = getattr(distributions[name], "choices", None)
            if choices is None:
                if isinstance(entry, int | float):
                    values[name] = entry
                continue
            if isinstance(entry, dict) and isinstance(entry.get("choice"), int):
                matches = choices[entry["choice"] :]
            else:  # Release 0.2.0 wrote the choice itself, as well as JSON could.
                matches = [c for c in choices if json.dumps(c, default=repr) == json.dumps(entry)]
            if matches:
                values[name] = matches[0]
        return values


def stored_fits(study: Any, models: str) -> list[Any]:
    """Return the searcher's memory of its fits, if it is of the models with this description."""
    text = _joined(study._storage.get_study_system_attrs(study._study_id), _FITS)
    checksum, _, body = text.partition("\n")[0].partition(" ")
    # The parts that two workers write at once may be mixed, which the checksum also shows.
    if checksum != _checksum(models, body):
        return []
    return [tuple(fit) for fit in json.loads(body, object_hook=_decoded)]


def store_fits(study: Any, models: str, fits: list[Any]) -> None:
    body = json.dumps(fits, default=_encoded)
    stored = study._storage.get_study_system_attrs(study._study_id)
    text = f"{_checksum(models, body)} {body}\n"
    for key, part in _parts(text, _FITS, _MOST_CHARACTERS_OF_FITS):
        if stored.get(key) != part:
            study._storage.set_study_system_attr(study._study_id, key, part)


def _checksum(models: str, body: str) -> str:
    return str(zlib.crc32((models + body).encode(errors="replace")))


def _encoded(array: Any) -> dict[str, Any]:
    data = base64.b64encode(array.astype("<f8").tobytes()).decode()
    return {"shape": array.shape, "data": data}


def _decoded(entry: dict[str, Any]) -> Any:
    return np.frombuffer(base64.b64decode(entry["data"]), "<f8").reshape(entry["shape"])


def _parts(text: str, name: str, length: int) -> Iterator[tuple[str, str]]:
    for part, start in enumerate(range(0, len(text), length)):
        yield f"{name}:{part}", text[start : start + length]


def _joined(attributes: Mapping[str, Any], name: str) -> str:
    """Return the parts as one text. It may end with what is left of a longer, earlier one."""
    parts: list[str] = []
    while (key := f"{name}:{len(parts)}") in attributes:
        parts.append(attributes[key])
    return "".join(parts)
