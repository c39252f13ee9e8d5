"""Methods whose penalty is concave, and which solve a sequence of weighted lassos."""
