"""Remakes a table of docs/validation.md: how soon each simulated fault is found, and the false alarms."""

from statistics import median

import numpy as np

from benchmarks.validation import rewrite
from sunstream import calibrate, load_station
from sunstream.simulate.mission import Simulation
from sunstream.simulate.scenario import Scenario, SimulatedFault
from sunstream_schemas.times import DAY_MS, to_ms

STATION = load_station()
SEEDS, QUIET_YEARS = 20, 20
ORBIT_MS = 101.5 * 60_000
# The fault, its size, the channels that see the Sun, the rule that should fire, and the unit of its delay.
CASES = {
    "Heat sink drifts 0.03 K a day": ("heat-sink-drift", 0.03, 3, "heat_sink_drift", "days"),
    "Heat sink steps 0.2 K": ("heat-sink-step", 0.2, 3, "heat_sink_step", "orbits"),
    "One channel of three moves 500 ppm": ("channel-offset", 500, 3, "channel_disagreement", "days"),
    "One channel of two moves 500 ppm": ("channel-offset", 500, 2, "channel_disagreement", "days"),
    "A time constant moves 5 %": ("time-constant", 5, 3, "time_constant", "self-tests"),
    "A sensitivity moves 5 %": ("sensitivity", 5, 3, "sensitivity", "self-tests"),
}


def alerts(messages):
    return [
        record
        for record in calibrate(messages, STATION)
        if record.kind == "alerts" and record.severity != "info"
    ]


def trial(seed, name, size, channels, rule, unit):
    """The delay, or None if the fault was missed or the wrong channel named; and how many other episodes."""
    rng = np.random.default_rng(seed)
    part = None if name.startswith("heat") else int(rng.integers(1, channels + 1))
    fault = SimulatedFault(name, size * (-1) ** seed, rng.uniform(4, 9), part)
    scenario = Scenario(to_ms("2009-07-01") + int(rng.uniform(0, 40) * DAY_MS), 20, seed, (fault,))
    heard = [m for m in Simulation(STATION.chosen("FY-3A"), scenario).messages if m.channel <= channels]
    found, begins_ms = alerts(heard), scenario.start_ms + fault.day * DAY_MS
    right = [
        to_ms(a.started)
        for a in found
        if (a.rule, a.channel) == (rule, part) and to_ms(a.started) >= begins_ms
    ]
    if not right:
        return None, len(found)
    tests = {m.time for m in heard if m.kind == "selftest" and begins_ms <= to_ms(m.time) <= right[0]}
    delays = {
        "days": (right[0] - begins_ms) / DAY_MS,
        "orbits": (right[0] - begins_ms) / ORBIT_MS,
        "self-tests": len(tests),
    }
    return delays[unit], len(found) - 1


def rows():
    for label, case in CASES.items():
        delays, others = zip(*(trial(seed, *case) for seed in range(SEEDS)), strict=True)
        found = [delay for delay in delays if delay is not None]
        yield (
            label,
            f"{len(found)} of {SEEDS}",
            f"{median(found):.2g}, {max(found):.2g} {case[-1]}",
            sum(others),
        )
    years = (
        Simulation(STATION.chosen(None), Scenario(days=365, seed=seed, event_interval_days=3))
        for seed in range(QUIET_YEARS)
    )
    yield (
        f"None: {QUIET_YEARS} runs of a year, both satellites",
        "",
        "",
        sum(len(alerts(year.messages)) for year in years),
    )


def main():
    rewrite(
        "validation.md",
        "delays",
        ("Fault", "Found and named", "Delay: median, longest", "Other episodes"),
        rows(),
    )


if __name__ == "__main__":
    main()
