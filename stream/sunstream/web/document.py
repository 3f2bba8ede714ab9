"""The page as HTML. Its policy names each script and style by digest, so nothing else can run or load."""

import re
from base64 import b64encode
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import NamedTuple

from sunstream.errors import SunstreamError
from sunstream.instruments.registry import REGISTRY
from sunstream.web.drawing import declared_charts
from sunstream.web.runbook import runbook_entries
from sunstream.web.series import MAX_POINTS, MERGING_WIDTHS_S
from sunstream_schemas.codec import encode
from sunstream_schemas.radiometer import TSI_FLAGS

_STATIC = Path(__file__).parent / "static"
# They are joined in this order, and share one scope.
_SCRIPTS = (
    "text.js",
    "theme.js",
    "view.js",
    "reduce.js",
    "source.js",
    "runbook.js",
    "verdict.js",
    "alerts.js",
    "reception.js",
    "steps.js",
    "traces.js",
    "fit.js",
    "captions.js",
    "chart.js",
    "parameters.js",
    "controls.js",
    "main.js",
)


class Page(NamedTuple):
    html: str
    policy: str  # its Content-Security-Policy


def plotly_path() -> Path:
    """Found without importing plotly, which is slow."""
    spec = find_spec("plotly")
    if spec and spec.origin:
        path = Path(spec.origin).parent / "package_data" / "plotly.min.js"
        if path.is_file():
            return path
    raise SunstreamError("the page needs plotly.min.js from the plotly package; install plotly again")


def live_page() -> Page:
    element = _without_map_styles(_plotly()) + '<script src="plotly.min.js"></script>'
    page = _page(None, element, "'self'; connect-src 'self'")
    return Page(page.html, f"{page.policy}; frame-ancestors 'self'")


def report_page(report: object) -> str:
    """The HTML of a page that holds its data and its library, and fetches nothing."""
    # Inside a script element, these would end it or hide its end.
    library = re.sub(r"(?i)<(?=/script|!--)", r"\\x3C", _plotly())
    element = f"{_without_map_styles(library)}<script>{library}</script>"
    return _page(report, element, _digest(library)).html


def _page(report: object, library: str, library_policy: str) -> Page:
    style = _read("page.css")
    script = "\n".join(map(_read, _SCRIPTS))
    policy = (
        "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; "
        f"style-src {_digest(style)} {_digest('')}; "  # plotly adds an empty sheet, then fills it by script
        f"script-src {_digest(script)} {library_policy}"
    )
    given = encode(_given(report)).decode()
    html = Template(_read("page.html")).substitute(
        policy=policy, style=style, given=given.replace("<", r"\u003c"), library=library, script=script
    )
    return Page(html, policy)


def _given(report: object) -> dict[str, object]:
    """What the script knows without asking."""
    return {
        "charts": declared_charts(),
        # An alert's `channel` is the first part of its instrument, such as a diffuser's band.
        "rule_parts": {
            rule: each.instrument.products[0].part for each in REGISTRY for rule in each.instrument.rule_names
        },
        "flags": TSI_FLAGS,
        "max_points": MAX_POINTS,
        "merging_widths_s": MERGING_WIDTHS_S,
        "runbook": [entry._asdict() for entry in runbook_entries()],
        "report": report,
    }


def _without_map_styles(library: str) -> str:
    """Plotly injects a sheet for its maps, which the policy would refuse, unless the sheet's id is taken."""
    names = re.findall(r'getElementById\("([0-9a-f]{64})"\)', library)
    return "".join(f'<template id="{name}"></template>' for name in names)


def _plotly() -> str:
    return plotly_path().read_text(encoding="utf-8")


def _read(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
