from docd_node.scoring.covers import Given, read_covers


def read_cover(path, note, layout=None):
    """One file, with no graph and no other cover to go by."""
    return read_covers([Given.of(path, note, layout)], None, note)[0]
