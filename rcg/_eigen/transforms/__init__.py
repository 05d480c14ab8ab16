"""Other problems as eigenproblems: each is an operator and a map back."""
