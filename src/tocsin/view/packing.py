"""Long lists of numbers, made small for a page. `web/replay/spans.js` reads them back."""

from __future__ import annotations

import base64
import zlib

import numpy as np
from numpy.typing import ArrayLike


def packed(numbers: ArrayLike) -> str:
    """Whole numbers from 0 to 2⁴⁸, as the lowest byte of each, then the next, and so on.

    Like bytes then stand together, and deflate well.
    """
    planes = np.asarray(numbers, "<u8").reshape(-1, 1).view(np.uint8)[:, :6].T
    return base64.b64encode(zlib.compress(planes.tobytes())).decode()


def packed_spans(spans: ArrayLike, origin: float) -> str:
    """Rows of (from, to) in order, none before `origin`, as the milliseconds between their ends."""
    ends = np.rint((np.asarray(spans, np.float64).ravel() - origin) * 1000)
    return packed(np.diff(ends, prepend=0))
