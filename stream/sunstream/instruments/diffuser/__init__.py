"""The diffuser monitor (SDRDM; Wang 2019): its messages in, `diffuser` records and alerts out.

Each message is one step of a calibration event: dark, Sun, diffuser, Sun. The data flow through:

    events       steps into events
    signals      one band of an event to its Sun and diffuser signals
    degradation  their ratio, over that of the band's `reference` event: H
    alerts       rules on H, and on the detector's temperature
"""
