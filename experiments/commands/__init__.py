"""One file for each command, whose ``main`` takes the parsed arguments and returns the exit status."""
