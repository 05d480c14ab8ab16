from rcg._arrays import Array

def averaged_values(
    starts: Array, columns: Array, values: Array, diagonal: Array
) -> Array | None: ...
