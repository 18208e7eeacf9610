"""Runs mdl2's steps by corrections, with no rounds. No I/O; time is an argument."""
