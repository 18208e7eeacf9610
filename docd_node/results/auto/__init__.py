"""The level `auto`: for each region of the graph, the level that explains its edges best."""
