from rcg._arrays import Array
from rcg._runtime.watch import Watch
from rcg._sparse.graph import Graph

def minimum_degree(graph: Graph, watch: Watch, most_entries: float) -> Array: ...
