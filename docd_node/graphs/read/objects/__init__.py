"""Graphs in Python objects, and in JSON that has the same shapes."""
