"""Known communities, from files and from Python objects."""
