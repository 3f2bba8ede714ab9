"""Messages in, changed products out. No I/O, no clock and no async.

Each consumer's records are a function of the set of messages that it has been given. It keeps what it was
given sorted by packet time, notes what is new, and on `update` recomputes what depends on that.
"""
