"""Runs a method's stages in rounds and epochs. No I/O; time is an argument."""
