"""See which files a user's code loads, and give every worker those files as they were when the run began."""
