# Compiled interface only: see matrices.pxd.
