"""mdl2 on a changing graph. Each step keeps its values, and corrects those that a change reaches.

A vertex lives in a *slot*, and a label is its head's slot. A free slot is simply a vertex with no
edges, so vertices come and go without the steps' noticing. A *work list* is an int32 array of
distinct slots. The decisions are made by the kernels of a whole run, in `arrays.mdl2`.
"""
