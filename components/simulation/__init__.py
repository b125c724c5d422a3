"""The page that shows, on simulated ramps, how the estimators differ."""
