"""The fused ridge without each one of a class's samples, as an update of the fit with all of them."""
