from rcg._arrays import Array

def factorise_pieces(
    images: Array,
    members: Array,
    member_starts: Array,
    coordinate_starts: Array,
    row_starts: Array,
    pivots: Array,
) -> Array: ...
def solve_triangles(
    values: Array, row_starts: Array, coordinate_starts: Array, pivot_rows: Array, v: Array
) -> Array: ...
