"""What all methods share: their declaration, their answer, their tuning and their checks."""
