"""Products as CF netCDF: one entry a record, in the order of the other exports.

Channels share their times, so time is an auxiliary coordinate along `record`. One satellite's daily means
alone have a time axis. No clock is read: the same records give the same file.
"""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from sunstream.engine.views import Variable
from sunstream.export.exposures import Exposures
from sunstream.files.extras import needing_extra
from sunstream.instruments.registry import VIEWS
from sunstream.progress import stage
from sunstream_schemas.record import SCHEMA_VERSION
from sunstream_schemas.times import DAY_MS, to_ms
from sunstream_schemas.topics import FLAGS_BY_KIND

_STATUSES = ("final", "provisional")
_HIGHEST_BIT = 30  # of a signed 32-bit number; any further flags share it


def library() -> ModuleType:
    """Raises ConfigError if it is not installed."""
    with needing_extra("netCDF", "netcdf", "netCDF4"):
        import netCDF4
    return netCDF4


def write_netcdf(kind: str, records: Sequence[Any], exposures: Exposures, path: Path) -> None:
    try:
        with library().Dataset(path, "w") as dataset, stage("Writing"):
            _CfWriter(dataset, kind, records).write(exposures)
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(str(error)) from None


class _CfWriter:
    def __init__(self, dataset: Any, kind: str, records: Sequence[Any]) -> None:
        self._dataset = dataset
        self._kind = kind
        self._records = records
        self._satellites = sorted({record.satellite for record in records})
        view = VIEWS[kind]
        self._described = view.dataset
        self._labels = ["satellite", view.part] if view.part else ["satellite"]
        self._axis = "record" if view.part or len(self._satellites) > 1 else "time"
        self._coordinates = " ".join(["time", *self._labels])

    def write(self, exposures: Exposures) -> None:
        self._dataset.setncatts(self._provenance())
        self._dataset.createDimension(self._axis, len(self._records))
        self._time(exposures)
        flags = ["flags", "status"] if self._kind in FLAGS_BY_KIND else ["status"]
        labels = {
            "satellite": Variable("satellite", standard_name="platform_name"),
            "id": Variable("record id"),
        }
        for name, variable in (labels | dict(self._described.variables)).items():
            attributes: dict[str, Any] = {
                key: text for key, text in variable._asdict().items() if text and isinstance(text, str)
            }
            if variable.ancillary_variables:
                attributes["ancillary_variables"] = " ".join([*variable.ancillary_variables.split(), *flags])
            self._field(name, variable, attributes)
        self._status()
        if meanings := FLAGS_BY_KIND.get(self._kind):
            self._flags(meanings)

    def _provenance(self) -> dict[str, str]:
        software = f"sunstream {version('sunstream')}"
        attributes = {
            "Conventions": "CF-1.8",
            "title": self._described.title,
            "source": f"Satellite telemetry calibrated by {software}",
            "history": f"{software}: export {self._kind} --format netcdf, of schema version {SCHEMA_VERSION}",
        }
        if self._records:
            attributes["platform"] = ", ".join(self._satellites)
            attributes["time_coverage_start"] = self._records[0].time
            attributes["time_coverage_end"] = self._records[-1].time
        return attributes

    def _time(self, exposures: Exposures) -> None:
        # Readers multiply these up to nanoseconds, which is exact only within 18 years of the epoch.
        year = self._records[len(self._records) // 2].time[:4] if self._records else "2000"
        time_ms = np.array([to_ms(each.time) for each in self._records], dtype="f8") - to_ms(f"{year}-01-01")
        attributes = {
            "standard_name": "time",
            "long_name": self._described.time_meaning,
            "units": f"milliseconds since {year}-01-01 00:00:00",
            "calendar": "proleptic_gregorian",
            "units_metadata": "leap_seconds: none",
        }
        if self._described.bounds == "exposure":
            start_ms = time_ms
            lengths_ms = [exposures.length_ms(record) for record in self._records]
        elif self._described.bounds == "day":
            start_ms = time_ms // DAY_MS * DAY_MS
            lengths_ms = [DAY_MS]
        elif self._described.bounds == "bin":
            start_ms = time_ms
            lengths_ms = [round(record.bin_s * 1000) for record in self._records]
        else:
            self._add("time", time_ms, attributes)
            return
        self._add("time", time_ms, attributes | {"bounds": "time_bounds"})
        self._add("time_bounds", np.stack([start_ms, start_ms + lengths_ms], axis=-1), {}, across="bound")

    def _field(self, name: str, variable: Variable, attributes: dict[str, Any]) -> None:
        values = [getattr(record, name) for record in self._records]
        if name not in self._labels:
            attributes["coordinates"] = self._coordinates
        if variable.whole:
            self._add(name, np.array(values, dtype="i4"), attributes)
        elif variable.units or variable.numeric:  # CF 1.8 has no integer that holds 32 unsigned bits
            self._add(name, np.array(values, dtype="f8"), attributes, fill_value=np.nan)
        else:
            # Characters, unlike netCDF's strings, are compressed.
            text = np.array([(value or "").encode() for value in values], dtype="S")
            characters = text.view("S1").reshape(len(values), text.itemsize)
            self._add(name, characters, attributes | {"_Encoding": "utf-8"}, across=f"{name}_length")

    def _status(self) -> None:
        codes = np.array([_STATUSES.index(record.status) for record in self._records], dtype="i1")
        attributes = {
            "standard_name": "status_flag",
            "coordinates": self._coordinates,
            "long_name": "whether more packets are awaited",
            "flag_values": np.arange(len(_STATUSES), dtype="i1"),
            "flag_meanings": " ".join(_STATUSES),
        }
        self._add("status", codes, attributes)

    def _flags(self, meanings: Mapping[str, str]) -> None:
        # A later version's flag must not pass for none.
        unknown = {name for record in self._records for name in record.flags} - set(meanings)
        names = [*meanings, *sorted(unknown)]
        masks = {name: 1 << min(bit, _HIGHEST_BIT) for bit, name in enumerate(names)}
        sums = [sum({masks[name] for name in record.flags}) for record in self._records]
        attributes = {
            "standard_name": "status_flag",
            "coordinates": self._coordinates,
            "long_name": "quality flags; 0 is fit for science",
            "flag_masks": np.array(list(masks.values()), dtype="i4"),
            "flag_meanings": " ".join(masks),
            "comment": "\n".join(f"{name}: {meaning}" for name, meaning in meanings.items()),
        }
        self._add("flags", np.array(sums, dtype="i4"), attributes)

    def _add(
        self, name: str, values: Any, attributes: Mapping[str, Any], across: str = "", **options: Any
    ) -> None:
        """One variable. `across` names its second dimension, if it has one."""
        dimensions = [self._axis]
        if across:
            self._dataset.createDimension(across, values.shape[1])
            dimensions.append(across)
        variable = self._dataset.createVariable(name, values.dtype, dimensions, compression="zlib", **options)
        variable[:] = values
        variable.setncatts(attributes)
