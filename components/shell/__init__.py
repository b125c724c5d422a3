"""What surrounds every page: the frame, and the opening of files that are dropped on it."""
