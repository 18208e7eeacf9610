"""The two readings of DOCD, and the cover that a run had reached after some of its stages."""

READINGS = ["docd", "docd-literal"]


def cover_after(result, stages):
    latest = {c.vertex: c.communities for c in result.trace if c.stage in stages}
    found = {}
    for vertex in result.memberships:
        for head in latest[vertex]:
            found.setdefault(head, []).append(vertex)
    return found
