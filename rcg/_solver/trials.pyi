# Compiled interface only: see trials.pxd.
