"""Figures and documents for print."""
