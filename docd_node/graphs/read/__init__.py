"""Turning files and Python objects into graphs."""
