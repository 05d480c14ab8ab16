"""The conjugate gradient loop, its beta rules and line searches. Scalars only.

To add a rule:

1. Append it to `Rule` in beta.pxd, and give its name and formula in beta.pyx.
2. Add its initials to `RULE_INITIALS` in rcg/_options.py.
3. Add its formula to tests/solver/test_beta.py and to docs/method.md.

A rule that needs a new inner product also adds a field to `Products` and to `Arrival`, which both
problems fill.
"""
