"""From a beat table to the lag of QT behind heart rate."""
