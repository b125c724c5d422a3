"""The files that qtlag writes."""
