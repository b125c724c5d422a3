"""Many recordings: batches, group statistics, and the tuning of thresholds."""
