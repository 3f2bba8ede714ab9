"""Column names and their units. A stated unit is converted or refused, never ignored."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from sunstream.files.text import quoted

# For each kind of quantity, the size of each unit under its spellings, as `key` leaves them.
_SIZES = {
    "angle": {"deg degs degree degrees 度": 1.0, "rad radian radians 弧度": 180 / math.pi,
              "mrad": 0.18 / math.pi, "arcmin": 1 / 60, "arcsec": 1 / 3600},
    "length": {"um micron microns micrometre micrometres micrometer micrometers 微米": 1.0,
               "nm nanometre nanometres nanometer nanometers 纳米": 1e-3,
               "angstrom angstroms": 1e-4, "mm": 1e3, "m": 1e6},
    "duration": {"s sec secs second seconds 秒": 1.0, "ms msec millisecond milliseconds 毫秒": 1e-3,
                 "min mins minute minutes": 60.0, "h hr hour hours": 3600.0},
    "irradiance": {"wm2 wperm2 wattm2 wattsm2 wmeter2 wattsmeter2 wsqm": 1.0, "kwm2": 1e3, "mwm2": 1e-3,
                   "mwcm2": 10.0, "wcm2": 1e4},
    "spectral irradiance": {"wm2um wm2um1 mwm2nm mwm2nm1": 1.0, "wm2nm wm2nm1": 1e3, "wcm2um wcm2um1": 1e4,
                            "mwcm2um mwcm2um1 uwcm2nm uwcm2nm1": 10.0},
    "voltage": {"v volt volts": 1.0, "mv": 1e-3, "uv": 1e-6},
    "ratio": {"percent pct": 1e-2, "ppm": 1e-6},
}  # fmt: skip
_UNITS = {
    spelling: (kind, size)
    for kind, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
_BRACKETS = re.compile(r"[(\[{](.*)[)\]}]")
_SYMBOLS = str.maketrans({"°": "deg", "º": "deg", "%": "percent", "μ": "u", "µ": "u", "Å": "angstrom"})


def key(text: str) -> str:
    """What is left of a name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text.translate(_SYMBOLS)).casefold())


def words(name: str) -> str:
    """A name as lower-case words: `BattV_Min` gives `batt v min`."""
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name).lower().strip()


def split_unit(name: str) -> tuple[str, str]:
    """Part a name from the known unit that ends it: `zenith_deg` gives `zenith` and `deg`."""
    for gap in re.finditer(r"(?:[\s_/,]+in)?[\s_/,]+", name[:100]):
        if gap.start() and key(name[gap.end() :]) in _UNITS:
            return name[: gap.start()], name[gap.end() :]
    return name, ""


def kind_of(unit: str) -> str | None:
    """The kind of quantity that a unit measures, if it is known."""
    return _UNITS.get(key(unit), (None,))[0]


def factor(stated: str, wanted: str) -> float:
    """What turns numbers in the stated unit into the wanted one. Raises ValueError if nothing does."""
    if not key(stated):
        return 1.0
    kind, size = _UNITS.get(key(stated), (None, 1.0))
    if not wanted:
        return size if kind == "ratio" else 1.0
    wanted_kind, wanted_size = _UNITS[key(wanted)]
    if kind != wanted_kind:
        raise ValueError(f"the unit {quoted(stated)} cannot be converted to {wanted}")
    return size / wanted_size


@dataclass(frozen=True)
class Heading:
    """A column's heading, as written and in its parts."""

    text: str
    name: str  # without its brackets
    units: tuple[str, ...]  # whatever stands in brackets, and in the row of units

    @classmethod
    def parse(cls, text: str, *units: str) -> "Heading":
        plain = unicodedata.normalize("NFKC", text[:200].replace("º", "°")).strip()
        stated = (*_BRACKETS.findall(plain), *(max(_BRACKETS.findall(u[:200]), default=u) for u in units))
        return cls(text, _BRACKETS.sub("", plain).strip(), tuple(unit for unit in stated if key(unit)))

    def suffix_after(self, stems: Iterable[str]) -> str | None:
        """If the name is one of the stems (keys), the unit that follows it or ''; otherwise None."""
        own = key(self.name)
        rests = sorted((own[len(stem) :] for stem in stems if own.startswith(stem)), key=len)
        for rest in rests:
            if not rest or rest.removeprefix("in") in _UNITS:
                return rest.removeprefix("in")
        return None


def stems_of(names: Iterable[str]) -> frozenset[str]:
    """The keys by which a column is known, from its name and aliases."""
    return frozenset(key(split_unit(Heading.parse(name).name)[0]) for name in names) - {""}
