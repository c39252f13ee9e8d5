"""The process that hands out a study's missing fits, and collects their records."""
