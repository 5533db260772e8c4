"""The public interface as lines of text: one for each thing that users rely on."""

from dataclasses import fields

import typer.main
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families
from pydantic import TypeAdapter

from jobs.cli.commands import backtest, status
from jobs.cli.main import app
from jobs.settings.config import Config
from service.forecasting.evaluation.metrics import Scores
from service.forecasting.models.registry import FAMILIES
from service.store.reports.views import described_columns
from service.study.results import GridScore, Outcome
from service.web.access import Access
from service.web.app import create_app


def interface(engine):
    """The database must have run a cycle, since some metrics appear only then."""
    client = TestClient(create_app(engine, Access()), base_url="http://localhost")
    with engine.connect() as connection:
        columns = [
            f"view {one.view}.{one.name} {one.type}"
            for one in described_columns(connection)
        ]
    return {
        *columns,
        *commands(typer.main.get_command(app), "wavecast"),
        *_outputs(),
        *fields_of("setting ", TypeAdapter(Config).json_schema()),
        *(line for name, one in FAMILIES.items() for line in _model(name, one)),
        *_routes(client.get("/api/openapi.json").json()),
        *_metrics(client.get("/metrics").text),
    }


def commands(command, path):
    yield f"command {path}"
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    yield from (
        f"command {path} argument {place}" for place in range(1, len(arguments) + 1)
    )
    for option in (one for one in command.params if one not in arguments):
        yield from (f"command {path} {flag}" for flag in option.opts)
        if option.envvar:
            yield f"variable {option.envvar}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def _outputs():
    """Each column with its position, since a program may read CSV by position."""
    outputs = {
        "status": status.COLUMNS,
        "backtest": [field.name for field in fields(Scores)],
        "backtest --forecasts": backtest.FORECAST_COLUMNS,
        "study": [field.name for field in fields(Outcome)],
        "study grid": [field.name for field in fields(GridScore)],
    }
    for name, columns in outputs.items():
        yield from (
            f"output {name} {place:02} {column}"
            for place, column in enumerate(columns, 1)
        )


def _model(name, family):
    yield f"model {name}"
    yield from fields_of(f"model {name} ", family.model_json_schema())


def fields_of(path, schema, root=None):
    """Every property and every allowed word of a JSON schema."""
    root = root or schema
    if "$ref" in schema:
        target = root
        for part in schema["$ref"].split("/")[1:]:
            target = target[part]
        yield from fields_of(path, target, root)
    words = schema.get("enum", [schema["const"]] if "const" in schema else [])
    yield from (f"{path.rstrip('.')}={word}" for word in words)
    for name, inner in schema.get("properties", {}).items():
        yield path + name
        yield from fields_of(f"{path}{name}.", inner, root)
    others = [schema.get("items"), schema.get("additionalProperties")]
    for inner in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *others):
        if isinstance(inner, dict):
            yield from fields_of(path, inner, root)


def _routes(document):
    for path, methods in document["paths"].items():
        yield f"route {path}"
        yield from (
            f"route {path} ?{one['name']}"
            for one in methods["get"].get("parameters", ())
        )
    summary = document["components"]["schemas"]["Summary"]
    yield from fields_of("route /api/series/{name} ", summary, document)


def _metrics(page):
    families = text_string_to_metric_families(page)
    for family in (one for one in families if one.name.startswith("wavecast_")):
        yield f"metric {family.name}"
        yield from (
            f"metric {family.name} {key}={word}"
            for one in family.samples
            for key, word in one.labels.items()
        )
