"""Simulated instruments and their downlink. A seed fixes every byte.

scenario                             when, for how long, and with which faults
radiometer, diffuser, housekeeping   each instrument's messages or packets, and the truth behind them
mission                              those as packets, in passes
downlink                             a pass as frames, and what a radio path does to them
sender                               passes to a file or a socket
ground                               the files of a comparison and of a bench test
"""
