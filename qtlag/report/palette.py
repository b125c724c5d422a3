"""One colour for each series, on every plot of the page and of the report."""

QT = "#0b6670"
MEMORYLESS = "#d9822b"
MEMORY_FIT = "#7b3fa0"
HEART_RATE = "#5b6776"
PHASE = {"exercise": "#2f6fc1", "recovery": "#3d8b4f"}
ESTIMATOR = {"le": "#0b6670", "ls": "#b4491f", "bcc": "#6b7686", "zcc": "#9a7b0a"}
MARK = {"qrs_onset_s": "#2f6fc1", "t_end_s": "#0b6670"}
DOUBT = "#d9a400"
INK = "#1c2530"
MUTED = "#5b6776"
GRID = "#e9edf1"
PAPER_MAJOR, PAPER_MINOR = "#f3cccc", "#fcf0f0"
