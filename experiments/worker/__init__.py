"""What happens to one fit on a worker: its data, its method, its grid and its process."""
