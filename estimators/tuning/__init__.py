"""The fused ridge's cross-validation scores, and the search for the penalties that minimise them."""
