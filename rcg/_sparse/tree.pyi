from typing import NamedTuple

from rcg._arrays import Array
from rcg._sparse.graph import Graph

class Tree(NamedTuple):
    order: Array
    firsts: Array
    parents: Array
    widths: Array
    heights: Array

def supernode_tree(graph: Graph, order: Array) -> Tree: ...
def inverse_of(permutation: Array) -> Array: ...
def grouped(groups: Array, count: int) -> tuple[Array, Array]: ...
def boundaries(graph: Graph, tree: Tree) -> tuple[Array, Array]: ...
def split_into_tasks(parents: Array, work: Array, most: float) -> tuple[Array, Array]: ...
