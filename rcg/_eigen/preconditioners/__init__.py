"""One interface for preconditioners, its kinds, and the policy that chooses."""
