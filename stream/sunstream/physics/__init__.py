"""Arrays in, arrays out. Knows no message or topic, does no I/O and reads no clock."""
