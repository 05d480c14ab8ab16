from typing import NamedTuple

from rcg._arrays import Array
from rcg._sparse.terms import Terms

class Graph(NamedTuple):
    starts: Array
    neighbours: Array
    weights: Array
    vertex_of: Array

def graph_of(terms: Terms) -> Graph: ...
