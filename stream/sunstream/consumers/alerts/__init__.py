"""Calibrated values in, `alerts` records out: episodes in packet time, with hysteresis."""
