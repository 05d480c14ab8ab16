# Compiled interface only: see weak_wolfe.pxd.
