"""Errors whose message is fit to show a user as it is."""


class SunstreamError(Exception):
    """The work failed. Commands exit with status 1."""


class ConfigError(SunstreamError):
    """Wrong usage, or a mistake in a file that the user wrote. Commands exit with status 2."""
