import pytest

from service.errors import FailedError, RefusedError
from service.sources.providers.base import Context
from service.sources.providers.file import FileSource
from tests.service.sources.samples import as_dict


def write(folder, files):
    for name, rows in files.items():
        (folder / name).write_text("date,value\n" + rows)


def test_a_pattern_gives_a_series_per_file(tmp_path, fetch):
    write(
        tmp_path,
        {"tin.csv": "2024-01,1\n", "zinc [2].csv": "2024-01,2\n", "~$tin.csv": ""},
    )
    both = {"tin": {"2024-01-01": 1}, "zinc [2]": {"2024-01-01": 2}}
    assert (
        as_dict(fetch(path="*.csv").reading)
        == as_dict(fetch(path=f"{tmp_path}/*.csv").reading)
        == both
    )
    assert list(as_dict(fetch(path="zinc [2].csv").reading)) == ["zinc [2]"]


def test_files_of_one_series_are_joined_and_the_later_name_revises_aloud(
    tmp_path, fetch
):
    write(
        tmp_path,
        {
            "1.csv": "2024-01-31,1\n",
            "2.csv": "2024-01-31,2\n2024-02-29,3\n",
            "3.csv": "2024-03-28,4\n",
        },
    )
    reading = fetch(path="*.csv", series="tin").reading
    assert as_dict(reading) == {
        "tin": {"2024-01-01": 2, "2024-02-01": 3, "2024-03-01": 4}
    }
    assert reading.warnings == (
        "tin: 2.csv replaces the prices that earlier files give for 2024-01-01.",
    )


def test_one_bad_file_refuses_the_whole_source(tmp_path, fetch):
    write(tmp_path, {"good.csv": "2024-01,1\n", "bad.csv": "2024-01,1\n2024-02,oops\n"})
    with pytest.raises(RefusedError, match=r"bad\.csv: Row 3"):
        fetch(path="*.csv")


def test_a_missing_file_is_a_failure(fetch):
    with pytest.raises(FailedError, match="No file matches"):
        fetch(path="absent/*.csv")


def test_a_file_is_read_again_only_when_its_content_has_changed(tmp_path):
    path, source = tmp_path / "tin.csv", FileSource(path="tin.csv")
    path.write_text("date,value\n2024-01-01,1\n2024-02-01,2\n2024-03-01,3\n")
    context = Context(tmp_path, validator=source.fetch(Context(tmp_path)).validator)
    assert source.fetch(context).read is None
    path.write_text(path.read_text().replace(",3", ",4"))
    assert source.fetch(context).read({}).series[0].values.tolist() == [1, 2, 4]
