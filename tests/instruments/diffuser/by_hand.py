"""A diffuser monitor with flat tables, and events made for it from round counts, with no simulator."""

from sunstream.station.loading import load_station
from sunstream_schemas.messages import Sdrdm
from sunstream_schemas.times import DAY_MS, iso_time, to_ms

START_MS = to_ms("2017-01-04")
GEOMETRY = 0.8
BRDF = 0.25
COS_ZENITH = 0.6
DARK_CODES = 1000


def station(folder, keys=""):
    """Of the satellite S, with one band, under a Sun of 2000 W/m²/µm. `keys` go in its `sdrdm` section."""
    corners = [(x, y) for x in (0, 80) for y in (-80, 80)]
    files = {
        "geometry": [
            "band,north_south_deg,east_west_deg,factor",
            *(f"1,{x},{y},{GEOMETRY}" for x, y in corners),
        ],
        "brdf": ["band,zenith_deg,azimuth_deg,brdf", *(f"1,{x},{y},{BRDF}" for x, y in corners)],
        "spectrum": ["wavelength_um,irradiance_w_m2_um", "0.3,2000", "0.9,2000"],
        "responses": ["band,wavelength_um,response", "1,0.6,1", "1,0.7,1"],
    }
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    (folder / "station.toml").write_text(f"""[satellites.S.sdrdm]
    geometry_table = "geometry.csv"
    brdf_table = "brdf.csv"
    solar_spectrum = "spectrum.csv"
    band_responses = "responses.csv"
    diffuser_from_instrument = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    bands = [{{ wavelength_um = 0.65, sun_view_per_k = 0.002, diffuser_view_per_k = 0.005 }}]
    {keys}""")
    return load_station(folder / "station.toml")


def day_of(time):
    return time and (to_ms(time) - START_MS) / DAY_MS


def sun_vector(length=1.0):
    return tuple(round(2**30 * length * part) for part in (0.64, 0.48, COS_ZENITH))


def counts(above_dark, ripple=1):
    """Eight samples of the one band."""
    mean = DARK_CODES + round(above_dark)
    return ((mean + ripple, mean - ripple) * 4,)


def event(day, degradation=1.0, kelvin=288.0, **steps):
    """Its steps are `dark`, `opening`, `diffuser` and `closing`. Each may be given fields of its own."""
    levels = {"dark": 0, "opening": 40_000, "diffuser": 20_000 * degradation, "closing": 40_000}
    messages = []
    for step, (name, level) in enumerate(levels.items()):
        usual = {
            "time": iso_time(START_MS + round(day * DAY_MS) + 1000 * step),
            "detector_mk": round(1000 * kelvin),
            "uv_exposure_s": round(60 * day),
            "sun": sun_vector(),
            "counts": counts(level),
        }
        fields = usual | steps.get(name, {})
        messages.append(
            Sdrdm(id="", satellite="S", apid=1, sequence_count=0, event=int(day), step=step, **fields)
        )
    return messages
