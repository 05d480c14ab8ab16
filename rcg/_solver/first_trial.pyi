# Compiled interface only: see first_trial.pxd.
