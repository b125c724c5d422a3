"""The ramp method of Pérez 2020 and Romagnoli 2023: a law from three windows, then a shift."""
