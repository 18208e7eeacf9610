"""`Tracker`: the communities of a graph that changes, with ids that last."""
