"""examples/superset/ against the views. Superset itself is not run."""

import json
import runpy
from pathlib import Path
from zipfile import ZipFile

import pytest
import yaml

from tests import views
from tests.showcase import showcase

FOLDER = Path(__file__).parents[1] / "examples" / "superset"


def files_in(kind):
    paths = sorted((FOLDER / kind).glob("*.yaml"))
    return {path.stem: yaml.safe_load(path.read_bytes()) for path in paths}


DATASETS, CHARTS = files_in("datasets"), files_in("charts")


@pytest.fixture(scope="module")
def select(server_url):
    """Selects from a dataset, as Superset does."""
    with showcase(server_url) as url:

        def run(dataset, columns, rest=""):
            query = f"SELECT {columns} FROM ({dataset['sql']}) AS dataset {rest}"
            return views.query(url, query)

        yield run


def metrics_of(dataset):
    return {one["metric_name"]: one["expression"] for one in dataset["metrics"]}


def test_each_dataset_has_rows_and_the_columns_that_it_declares(select):
    for dataset in DATASETS.values():
        declared = tuple(one["column_name"] for one in dataset["columns"])
        assert select(dataset, "*")[0]._fields == declared


def test_each_chart_names_only_what_its_dataset_has_and_is_on_the_dashboard():
    by_uuid = {one["uuid"]: one for one in DATASETS.values()}
    for chart in CHARTS.values():
        dataset, params = by_uuid[chart["dataset_uuid"]], chart["params"]
        named = params.get("all_columns") or [params["x_axis"], *params["groupby"]]
        ordered = [json.loads(one)[0] for one in params.get("order_by_cols", [])]
        columns = {one["column_name"] for one in dataset["columns"]}
        assert {*named, *ordered, *params.get("column_config", [])} <= columns
        assert set(params.get("metrics", [])) <= set(metrics_of(dataset))
    position = files_in("dashboards")["wavecast"]["position"]
    placed = {one["meta"]["uuid"] for key, one in position.items() if "CHART" in key}
    assert placed == {chart["uuid"] for chart in CHARTS.values()}


def test_no_metric_mixes_series(select):
    for dataset in DATASETS.values():
        for metric in metrics_of(dataset).values():
            one = select(dataset, metric, "WHERE series = 'copper' GROUP BY line")
            every = select(dataset, metric, "GROUP BY line")
            assert None not in [figure for (figure,) in one]
            assert {figure for (figure,) in every} == {None}


def test_live_and_replayed_errors_are_apart(select):
    errors = DATASETS["errors"]
    rows = select(
        errors,
        f"line, {metrics_of(errors)['relative_mae']}",
        "WHERE series = 'copper' AND horizon = 1 GROUP BY line",
    )
    assert dict(rows) == {"live": 0.5, "replayed": 0.5}


def test_the_bundle_gets_the_readers_address_whatever_its_password(tmp_path):
    address = "postgresql://bi:a'\"# \\b@host/wavecast"
    runpy.run_path(str(FOLDER / "load.py"))["write_bundle"](tmp_path / "a.zip", address)
    with ZipFile(tmp_path / "a.zip") as bundle:
        database = yaml.safe_load(bundle.read("wavecast/databases/wavecast.yaml"))
    assert database["sqlalchemy_uri"] == address
