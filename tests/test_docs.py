"""The manual against the product: its links, commands and paths, and the records' fields."""

import json
import re

import pytest
import typer.main
from markdown_it import MarkdownIt

from sunstream.cli import app
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
COMMANDS = typer.main.get_command(app).commands
SOURCE_ROOTS = (ROOT, ROOT / "stream/sunstream", ROOT / "schemas")


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks_of(page):
    return MarkdownIt().enable("table").parse(text_of(page))


def spans_of(page):
    return [span for block in blocks_of(page) for span in block.children or ()]


def links_of(page):
    """Those that stay within the project."""
    targets = [span.attrGet("href") or span.attrGet("src") for span in spans_of(page)]
    return [target for target in targets if target and "://" not in target]


def anchors_of(page):
    """As GitHub makes them from the headings."""
    blocks = blocks_of(page)
    headings = [
        blocks[index + 1].content for index, block in enumerate(blocks) if block.type == "heading_open"
    ]
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def code_of(page):
    """Each line of its code blocks, and each piece of code in its sentences."""
    lines = [
        line for block in blocks_of(page) if block.type == "fence" for line in block.content.splitlines()
    ]
    return lines + [span.content for span in spans_of(page) if span.type == "code_inline"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = []
    for link in links_of(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_leads_to_every_page():
    linked = {ROOT / link.partition("#")[0] for link in links_of(ROOT / "README.md")}
    assert set(PAGES) - linked == {ROOT / "README.md"}


def test_every_command_that_is_shown_exists_with_its_options():
    shown = set()
    for page in PAGES:
        for code in code_of(page):
            call = re.search(r"(?:^|\$ |bin/|-u sunstream )sunstream ([a-z]+)([^#|]*)", code)
            if call is None:
                continue
            name, arguments = call.groups()
            assert name in COMMANDS, f"{page.name}: {code}"
            known = {option for parameter in COMMANDS[name].params for option in parameter.opts}
            assert set(re.findall(r" (--?[a-z][a-z-]*)", arguments)) <= known, f"{page.name}: {code}"
            shown.add(name)
    assert {"process", "run", "export", "copy"} <= shown


def test_every_command_is_listed():
    listed = {code.split()[0] for code in code_of(ROOT / "docs/commands.md") if code}
    assert set(COMMANDS) - listed == set()


@pytest.mark.parametrize("name", ["CONTRIBUTING.md", "docs/internals.md"])
def test_the_paths_that_developers_are_sent_to_exist(name):
    paths = [code for code in code_of(ROOT / name) if re.fullmatch(r"\w+(/[\w.-]*)+|\w+\.py", code)]
    assert paths
    assert [path for path in paths if not any((root / path).exists() for root in SOURCE_ROOTS)] == []


def test_every_package_has_its_job_described():
    folder = ROOT / "stream/sunstream"
    packages = {path.parent.name for path in folder.glob("*/__init__.py")}
    modules = {path.stem for path in folder.glob("[a-z]*.py")}
    assert (packages | modules) - set(code_of(ROOT / "CONTRIBUTING.md")) == set()


@pytest.mark.parametrize("schema", sorted(ROOT.glob("schemas/json/*.json")), ids=lambda path: path.stem)
def test_every_field_of_a_record_is_described(schema):
    described = {*code_of(ROOT / "docs/records.md"), *code_of(ROOT / "docs/layouts.md")}
    assert set(json.loads(text_of(schema))["properties"]) - described == set()
