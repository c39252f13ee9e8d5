"""Methods for differences between classes."""
