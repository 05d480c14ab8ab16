# Compiled interface only: see arrays.pxd.
