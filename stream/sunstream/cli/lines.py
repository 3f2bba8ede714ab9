"""What commands show a person: lines of text, each behind a label."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sunstream.ingest.router import Router
    from sunstream.link.counts import LinkCounts
    from sunstream_schemas.alerts import Alert

_MOST_LISTED = 12


def show(label: str, text: str) -> None:
    """A file's name or a record may hold control characters, which must not reach the terminal."""
    if not text:
        return
    line = "".join(each if each.isprintable() else " " for each in f"{label:<11} {text}")
    print(
        textwrap.fill(line, 110, subsequent_indent=" " * 12, break_on_hyphens=False, break_long_words=False)
    )


def show_alert(alert: "Alert") -> None:
    text = f"{alert.satellite} {alert.rule}, from {alert.started[:16]}Z. {alert.message}"
    show(alert.severity.upper(), text)


def listed(counts: Mapping[str, int]) -> str:
    """Those that are not 0. In a name, (s) marks the plural."""
    items = []
    for name, count in counts.items():
        if count:
            ending = "" if count == 1 else "s"
            items.append(f"{count:,} {name.replace('(s)', ending)}")
    if len(items) > _MOST_LISTED:
        items[_MOST_LISTED:] = [f"and {len(items) - _MOST_LISTED:,} more kinds"]
    return ", ".join(items)


def show_link(counts: "LinkCounts", router: "Router") -> None:
    read = {
        "byte(s)": counts.bytes,
        "frame(s)": counts.frames,
        "symbol(s) corrected": counts.corrected_symbols,
        "packet(s)": counts.packets,
    }
    lost = {reason.replace("_", " ") + "(s)": count for reason, count in counts.losses.most_common()}
    unknown = {}
    for (spacecraft, apid), count in counts.packets_by_origin.most_common():
        if router.knows(spacecraft, apid):
            continue
        origin = f"of APID {apid}"
        if spacecraft is not None:
            origin += f" from spacecraft {spacecraft}"
        unknown[origin] = count
    show("Read", listed(read))
    show("Lost", listed(lost))
    show("Not ours", listed(unknown))
