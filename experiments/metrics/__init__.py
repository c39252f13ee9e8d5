"""Check a method's answer, and score it against the truth."""
