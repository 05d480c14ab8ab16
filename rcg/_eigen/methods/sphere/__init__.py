"""One pair: the Rayleigh quotient, its fused passes and the guard against saddles.

An iteration makes three passes over memory: the next direction; the product, with ηᴴAη; and the
update of x and r, with every sum that β needs. drift.pyx decides in which precision.
"""
