"""How good communities are: against known ones, and against the graph."""
