"""Calibration on the ground: comparison with reference radiometers, and bench step responses."""
