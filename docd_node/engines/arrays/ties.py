"""Ties go to the label with the lowest id.

A whole run numbers its labels in id order. Where vertices come and go they cannot be, and a
*rank* for each label gives that order instead.
"""

import numpy as np

from docd_node.engines.arrays.compiled import Array, helper

IN_ID_ORDER = np.empty(0, np.int64)
"""The ranks of labels that need none."""


@helper
def outbids(offer: int, label: int, top: int, holder: int, rank: Array) -> bool:
    """Whether a label's offer beats the top one so far, which `holder` made."""
    if len(rank) and offer == top:
        return bool(rank[label] < rank[holder])
    return offer + (label < holder) > top
