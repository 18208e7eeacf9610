"""The order of stages for the `docd` and `docd-literal` methods."""

from docd_node.algorithm.docd.formation import Formation, HeadSelection
from docd_node.algorithm.docd.merging import merging
from docd_node.algorithm.docd.modularity import Modularity
from docd_node.algorithm.docd.movement import movement
from docd_node.algorithm.introduction import Introduction
from docd_node.algorithm.stage import FORMATION, Plan
from docd_node.algorithm.view import View


def plan(v: View) -> Plan:
    modularity = Modularity(v)
    yield Introduction(v, FORMATION)
    yield HeadSelection(v, FORMATION)
    yield Formation(v, modularity.contribution)
    yield from movement(v, modularity)
    yield from merging(v, modularity)
