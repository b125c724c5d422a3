"""How much of beat-to-beat QT variability heart rate explains (Almeida 2004)."""
