"""Release 1's names. Its `load_link` knew no "auto", so it is today's `load_profile`."""

from sunstream.station.links import load_profile as load_link

__all__ = ["load_link"]
