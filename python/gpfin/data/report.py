"""What was understood of an input, and what the user should be warned of."""

import enum
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind, warn_of

Labelled = TypeVar("Labelled", pd.DataFrame, pd.Series)
_DOUBT = CaveatKind("a doubt in reading", "{source}: {doubt}")


class Topic(enum.Enum):
    LAYOUT = enum.auto()
    SKIPPED_ROWS = enum.auto()
    TEXT_COLUMN = enum.auto()
    #: Per cent or fractions; shares or money.
    UNITS = enum.auto()


class Note(NamedTuple):
    topic: Topic
    phrase: str
    #: The column that it is about, if any.
    column: str | None = None


@dataclass
class Report:
    """Each step of reading adds to it. It keeps their order, and says nothing twice."""

    source: object
    #: How the bytes became cells.
    form: str
    notes: dict[Note, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    #: Each series and date that had a second value.
    repeats: list[tuple[Any, np.datetime64]] = field(default_factory=list)

    def note(self, phrase: str, topic: Topic = Topic.LAYOUT, column: str | None = None) -> None:
        self.notes[Note(topic, phrase, column)] = None

    def warn(self, phrase: str) -> None:
        self.warnings[phrase] = None

    def __str__(self) -> str:
        return "\n  ".join([str(self.source), self.form, *(note.phrase for note in self.notes)])


@dataclass(frozen=True)
class Read(Generic[Labelled]):
    """What a reader made of its input, with a report on each source."""

    value: Labelled
    reports: list[Report]

    def notes(self, *topics: Topic) -> list[Note]:
        """Return those on these topics; with no topic, all."""
        every = dict.fromkeys(note for report in self.reports for note in report.notes)
        return [note for note in every if note.topic in topics or not topics]

    def in_short(self, *topics: Topic) -> str:
        return "; ".join(note.phrase for note in self.notes(*topics))

    def caveats(self) -> list[Caveat]:
        return [
            _DOUBT(source=report.source, doubt=doubt)
            for report in self.reports
            for doubt in report.warnings
        ]

    def warn_and_unwrap(self) -> Labelled:
        """Warn the caller's caller of the doubts, and return the value with its ``reading``."""
        warn_of(self.caveats(), 1)
        self.value.attrs["reading"] = "\n".join(map(str, self.reports))
        return self.value
