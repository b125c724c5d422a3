"""The first screen: open a file, try a demo, or go back to a saved recording."""
