"""The targeted fused ridge at given penalties: its problem, solvers, targets and penalty structures."""
