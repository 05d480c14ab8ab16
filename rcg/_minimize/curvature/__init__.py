"""The second derivatives of a cost at the iterate, and what they say of its surroundings."""
