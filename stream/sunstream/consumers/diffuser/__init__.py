"""SDRDM messages in, `diffuser` records out."""
