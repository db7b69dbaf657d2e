"""The ids that an .inp file has in its comments."""

import numpy as np

from markpy.arrays import Array
from markpy.data.inp.statements import Statements
from markpy.data.inp.words import LONGEST_GATHERED
from markpy.data.records import TEXT


def record_labels(records: Statements) -> Array:
    """Return each record's comment, or ''. A file may put them before its records, or after."""
    words = records.words
    labels = np.zeros(len(records), dtype=TEXT)
    starts, ends = words.comments.T
    opens, closes = words.line_at(starts), words.line_at(ends - 1)
    is_short = (opens == closes) & (ends - starts <= LONGEST_GATHERED)
    starts, ends, line = starts[is_short], ends[is_short], opens[is_short]
    if not len(starts):
        return labels
    following = np.searchsorted(words.starts[records.first], starts)
    # The extra 0 matches no line, for comments before the first record and after the last.
    leads = np.append(records.lines, 0)[following] == line
    trails = np.append(records.last_lines, 0)[following - 1] >= line
    has_comment_before = np.bincount(following, minlength=len(records))[: len(records)] > 0
    if len(records) > 1 and has_comment_before.all() and not trails.any():
        leads = following < len(records)
    comment = np.full(len(records), -1)
    sides = [(trails & ~leads, following - 1), (leads, following)]
    if trails.sum() > leads.sum():
        sides = [(leads & ~trails, following), (trails, following - 1)]
    for chosen, record in sides:
        comment[record[chosen]] = np.flatnonzero(chosen)
    own = comment[comment >= 0]
    labels[comment >= 0] = np.strings.strip(words.gather(starts[own] + 2, ends[own] - 2)).astype(TEXT)
    return labels
