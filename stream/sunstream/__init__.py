"""Real-time telemetry processor for satellite solar radiometers."""
