"""Simulated instruments and their downlink."""
