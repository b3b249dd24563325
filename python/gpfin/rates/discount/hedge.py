"""The faces of some bonds that offset a book's key rates."""

from dataclasses import dataclass

import numpy as np

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array
from gpfin._base.text import listed
from gpfin.rates.discount.shifts import KeyMaturities

# A mix of the bonds whose risk is below this share of the riskiest mix's is taken to have none.
_RANK = 1e-7
# The share of the book's risk that is worth a warning if left, and the multiple of it if traded.
_NOTICEABLE, _EXCESSIVE = 1e-3, 20

RISK_LEFT = CaveatKind(
    "risk left by a hedge",
    "the bonds in using cannot offset every key, so {share:.1%} of the book's key-rate risk is "
    "left. By key, the loss for a rise of 1 bp is {left}",
)
OFFSETTING_FACES = CaveatKind(
    "offsetting faces in a hedge",
    "the hedge trades {multiple:,.0f} times the book's risk, since some of the bonds in using move "
    "almost alike; take one bond near each key",
)


@dataclass(frozen=True)
class Hedge:
    faces: Array
    #: By key, the loss of book and hedge together for a rise of 1 bp.
    left: Array
    caveats: list[Caveat]

    @classmethod
    def of(cls, book: Array, using: Array, keys: KeyMaturities) -> "Hedge":
        """Both are losses for 1 bp, by bond and key; those of ``using`` for a face of 1.

        Of the faces that leave the least sum of squares, these are the smallest.
        """
        risk = book.sum(axis=0)
        faces = -np.linalg.lstsq(using.T, risk, rcond=_RANK)[0] + 0.0
        left, size = risk + faces @ using, np.abs(risk).sum()
        caveats = []
        if size > 1e-12 * np.abs(book).sum():
            if (share := np.abs(left).sum() / size) > _NOTICEABLE:
                losses = zip(keys.labels, left, strict=True)
                text = listed((f"{key}: {loss:,.6g}" for key, loss in losses), 12)
                caveats.append(RISK_LEFT(share=share, left=text))
            if (multiple := np.abs(faces[:, None] * using).sum() / size) > _EXCESSIVE:
                caveats.append(OFFSETTING_FACES(multiple=multiple))
        return cls(faces, left, caveats)
