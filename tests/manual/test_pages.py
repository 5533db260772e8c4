"""The manual's links lead somewhere, and its names are those of the product."""

import re
import tomllib

import typer.main
from pydantic import TypeAdapter

from jobs.cli.main import app
from jobs.settings.config import Config
from service.forecasting.models.registry import FAMILIES
from service.store.database.connection import Location
from tests.processes import ROOT
from tests.releases.interface import commands, fields_of

PAGES = [*ROOT.glob("*.md"), *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.+)$", prose(page))
    return {re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_no_link_is_broken():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page))
    ]
    assert links
    assert [one for one in links if not leads_somewhere(*one)] == []


def named_in(*pages):
    """The words that these pages of the reference set as code."""
    text = " ".join(prose(ROOT / f"docs/reference/{page}.md") for page in pages)
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`]+)`", text))))


def test_every_page_is_listed_in_the_readme():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    names = [page.relative_to(ROOT).as_posix() for page in PAGES]
    assert [name for name in names if f"]({name})" not in readme] == ["README.md"]


def test_every_flag_in_the_reference_and_the_how_tos_exists():
    lines = commands(typer.main.get_command(app), "wavecast")
    offered = {line.split()[-1] for line in lines} | {"--help"}
    pages = [page for page in PAGES if page.parent.name in ("reference", "how-to")]
    spans = [span for page in pages for span in re.findall(r"`([^`]+)`", prose(page))]
    ours = " ".join(span for span in spans if not span.startswith("docker"))
    assert set(re.findall(r"--\w[\w-]*", ours)) - offered == set()


def test_the_reference_names_every_setting_variable_and_model():
    settings = fields_of("", TypeAdapter(Config).json_schema())
    keys = {line.partition("=")[0].split(".")[-1] for line in settings}
    named = named_in("settings", "sources", "files")
    # A flag of `ingest` is also a key of a source.
    named |= {word.lstrip("-").replace("-", "_") for word in named}
    variables = {f"WAVECAST_{name.upper()}" for name in Location.model_fields}
    assert (keys | variables) - named == set()
    assert set(FAMILIES) - named_in("models") == set()


def test_the_example_of_sources_is_valid():
    page = (ROOT / "docs/reference/sources.md").read_text(encoding="utf-8")
    settings = tomllib.loads(page.split("```toml")[1].partition("```")[0])
    types = [source.type for source in Config.model_validate(settings).sources]
    assert types == ["file", "http", "fred", "eia", "sql"]
