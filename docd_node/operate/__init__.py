"""Talking to running daemons: reading their results, and changing their links."""
