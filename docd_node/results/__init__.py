"""The result of a run: its model, its stored forms and its summary."""
