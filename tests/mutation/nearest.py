"""The tests that should catch an error in a source file, the likeliest first."""

from pathlib import PurePosixPath

_CONTRACT = "forecasting/models/test_contract.py"

# Where a file's own test file is not enough. Paths are under service/ and
# tests/service/, and the first pattern that matches counts.
_FURTHER = {
    "series/*": ["series"],
    "forecasting/state.py": ["forecasting/publishing", "forecasting/drift"],
    "forecasting/*.py": ["forecasting/test_declarations.py"],
    "selection/*": ["forecasting/selection", "forecasting/test_look_ahead.py"],
    "drift/*": ["forecasting/drift"],
    "publishing/*": ["forecasting/publishing"],
    "evaluation/*": ["forecasting/evaluation"],
    "families/modified_mar.py": ["forecasting/models/families/test_mar.py", _CONTRACT],
    "families/*": [
        "forecasting/models/families/test_defaults.py",
        "forecasting/publishing/test_combination.py",
        "forecasting/numerics/test_link.py",
        "forecasting/test_policy.py",
        "forecasting/models/test_spec.py",
        _CONTRACT,
    ],
    "models/*": ["forecasting/models/test_spec.py", "forecasting/selection", _CONTRACT],
    "wavelets/grid.py": [
        "forecasting/models/families/test_defaults.py",
        "forecasting/selection/test_search.py",
    ],
    "wavelets/*": ["forecasting/numerics/wavelets", "forecasting/models/families"],
    "numerics/*": [
        "forecasting/numerics/test_units.py",
        "forecasting/evaluation",
        "forecasting/models/families",
    ],
    "store/*/*": ["store/results"],
}


def nearest_tests(root, path):
    file, tests = PurePosixPath(path), root / "tests/service"
    own = root / "tests" / file.with_name(f"test_{file.name}")
    further = next(found for key, found in _FURTHER.items() if file.match(key))
    files = [own] if own.exists() else []
    for place in map(tests.joinpath, further):
        files += sorted(place.rglob("test_*.py")) if place.is_dir() else [place]
    return [str(one.relative_to(root)) for one in dict.fromkeys(files)]
