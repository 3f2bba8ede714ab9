"""What release 1's examples import from here, since users copied them. New code uses `station`."""
