"""Requests that climb a community's tree to its head, and answers that retrace their path."""

from docd_node.algorithm.errors import told
from docd_node.algorithm.stage import Stage
from docd_node.algorithm.view import View
from docd_node.protocol.ids import VertexId
from docd_node.protocol.messages import (
    Confirm,
    Decision,
    Join_Accepted,
    Join_Req,
    Leave_Accepted,
    Merge_Req,
)

Request = Decision | Join_Req | Merge_Req
Answer = Leave_Accepted | Join_Accepted | Confirm


class RequestStage(Stage):
    """A stage in which vertices put requests to heads."""

    def __init__(self, v: View, name: str) -> None:
        super().__init__(v, name)
        self._came_from: dict[tuple[VertexId, VertexId], VertexId] = {}

    def ask(self, request: Request) -> None:
        self.v.send(self.v.towards_head(request.community), request)

    def is_for_me(self, sender: VertexId, request: Request) -> bool:
        """Pass the request on, unless this vertex is the head that it is for."""
        self._came_from[request.community, request.vertex] = sender
        if request.community == self.v.id:
            return True
        self.v.send(self.v.parent_in(request.community), request)
        return False

    def answer(self, answer: Answer) -> bool:
        """Pass the answer back. True if this vertex is the one that asked."""
        if answer.vertex == self.v.id:
            return True
        request = (answer.community, answer.vertex)
        self.v.send(told(self._came_from, request, "a request for the answer"), answer)
        return False
