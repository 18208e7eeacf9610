"""The messages of DOCD. A class's name is its name on the wire; docs/protocol.md explains each."""

from typing import NamedTuple

from docd_node.protocol.ids import VertexId

Message = tuple[object, ...]
"""Any of the named tuples here or in mdl_messages."""

Ids = tuple[VertexId, ...]
Totals = tuple[int, ...]
"""What a census adds up over a community. For DOCD: the sum of NM, and the size."""


class CC_msg(NamedTuple):
    cc: int


class Join_Com(NamedTuple):
    communities: Ids
    parent_in: Ids
    """The communities in which the receiver is the sender's parent."""


class Complete(NamedTuple):
    community: VertexId
    totals: Totals
    members: Ids


class Movement(NamedTuple):
    totals: tuple[tuple[VertexId, Totals], ...]


class ONM_msg(NamedTuple):
    onm: int


class Decision(NamedTuple):
    community: VertexId
    vertex: VertexId
    nm: int


class Leave_Accepted(NamedTuple):
    community: VertexId
    vertex: VertexId


class Join_Req(NamedTuple):
    community: VertexId
    vertex: VertexId


class Merge_Req(NamedTuple):
    community: VertexId
    vertex: VertexId
    onm: int


class Confirm(NamedTuple):
    community: VertexId
    vertex: VertexId


class Update_Com(NamedTuple):
    old: VertexId
    new: VertexId


PAPER_MESSAGES = (
    CC_msg,
    Join_Com,
    Complete,
    Movement,
    ONM_msg,
    Decision,
    Leave_Accepted,
    Join_Req,
    Merge_Req,
    Confirm,
    Update_Com,
)


class Degree(NamedTuple):
    degree: int


class Neighbours(NamedTuple):
    vertices: Ids


class Common(NamedTuple):
    vertices: Ids


class Elect(NamedTuple):
    root: VertexId


class Echo(NamedTuple):
    root: VertexId
    height: int


class Busy(NamedTuple):
    until: int
    tally: int


class Next(NamedTuple):
    start: int
    tally: int


class Grow(NamedTuple):
    communities: Ids


class Depends(NamedTuple):
    communities: Ids
    """The communities in which the receiver is the sender's only neighbour."""


class Join_Accepted(NamedTuple):
    community: VertexId
    vertex: VertexId


class Membership(NamedTuple):
    communities: Ids


class Edges(NamedTuple):
    """A site's edges to the receiving site, each with its own vertex first."""

    edges: tuple[tuple[VertexId, VertexId], ...]


class Post(NamedTuple):
    """What one of a site's vertices sends to some of the receiving site's."""

    sender: VertexId
    receivers: Ids
    messages: tuple[Message, ...]


CONTROL_MESSAGES = (
    Degree,
    Neighbours,
    Common,
    Elect,
    Echo,
    Busy,
    Next,
    Grow,
    Depends,
    Join_Accepted,
    Membership,
)
