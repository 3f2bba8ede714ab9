"""Stations with more keys than the built-in one, and how far their products are from the truth."""

from benchmarks.scores import Score
from sunstream import calibrate
from sunstream.simulate.mission import Simulation
from sunstream.simulate.scenario import Scenario, SimulatedFault
from sunstream_schemas.times import iso_time
from tests.engine.support import station_with
from tests.files.test_elements import elements

SPARE = "[satellites.FY-3A.sim.ageing]\nspare_channel = 2\n"
TRACKING = ('incidence_model = "thermal"', 'incidence_model = "tracking"')
LAUNCHED = ("# launched", "launched")
ELEMENTS = ('# tle = "fy3a.tle"', 'tle = "fy3a.tle"')


def station(folder, tables="", *edits):
    """The built-in station with more tables, and with a made-up orbit that keeps the Sun in view."""
    (folder / "fy3a.tle").write_text("\n".join(elements(32958, 21763.5, node=4.9)))
    return station_with(folder, ("[satellites.FY-4A]", f"{tables}\n[satellites.FY-4A]"), *edits)


def exclusion(first, last, more="", satellite="FY-3A"):
    return (
        f'[[satellites.{satellite}.exclusions]]\nfrom = {first}\nto = {last}\nreason = "outgassing"\n{more}\n'
    )


def change(first, keys):
    return f"[[satellites.FY-3A.sim.changes]]\nfrom = {first}\n{keys}\n"


def simulate(chosen, days, *faults, seed=0):
    return Simulation(
        chosen.chosen("FY-3A"),
        Scenario(days=days, seed=seed, faults=tuple(map(SimulatedFault.parse, faults))),
    )


def score_simulation(simulated, chosen):
    truth = {
        (each.channel, iso_time(each.time_ms)): each.tsi_1au for each in simulated.radiometers["FY-3A"].truth
    }
    return Score(calibrate(simulated.messages, chosen), truth)
