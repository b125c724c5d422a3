"""Tables in text files and workbooks: their headings, cells and clocks, and what they hold."""
