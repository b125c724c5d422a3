"""A reader for each format. Each says whether a file is its own, and gives its channels."""
