"""The parts of the edge tests: what each pair is conditioned on, its test, and the false discovery rate."""
