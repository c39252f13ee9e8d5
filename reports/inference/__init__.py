"""From the replicates of a study to intervals, leaders and verdicts, each with a stated error rate."""
