"""The mdl2 method: weighted communities at four scales, from a fixed list of local steps."""
