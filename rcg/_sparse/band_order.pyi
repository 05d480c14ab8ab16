from rcg._arrays import Array
from rcg._sparse.terms import Terms

def narrow_order(matrices: Terms) -> tuple[Array, Array]: ...
