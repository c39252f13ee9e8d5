"""From precision matrices to graphs: edges, tests, summaries and paths."""
