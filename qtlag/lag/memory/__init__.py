"""The memory fit: the lag and the QT-RR law together, on every normal beat."""
