# Compiled interface only: see strong_wolfe.pxd.
