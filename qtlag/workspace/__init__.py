"""Saved recordings, reviews and cohorts: one SQLite database, and a folder for each recording."""
