"""The mdl2 method on arrays. `algorithm.mdl2.reference` defines what it must give."""
