"""Errors that would flatter the forecasts, and that a release's tests once passed."""

from tests.mutation.mutants import Mutant

# By name: the file under service/, its text, and what replaces that.
_PLANTS = {
    "inside_95 is scored with the 80% bounds": (
        "store/scores/update.py",
        "made.figures[4][step] AND made.figures[5][step]",
        "made.figures[2][step] AND made.figures[3][step]",
    ),
    "published's width is multiplied by 1 ÷ r": (
        "forecasting/publishing/issue.py",
        "ratios = expected_ratio(",
        "ratios = 1 / expected_ratio(",
    ),
    "a challenger is promoted without its significance test": (
        "forecasting/selection/search.py",
        " and contest.is_significant(best, incumbent, step)",
        "",
    ),
    "a link's R² is taken from the end of the series": (
        "forecasting/selection/choosing.py",
        "policy, timeline.as_of(origin)",
        "policy, timeline",
    ),
    "evidence never forgets": (
        "forecasting/evidence.py",
        "np.clip(memory - count, 0, evidence.n)",
        "evidence.n",
    ),
    "the search is scored on future prices": (
        "forecasting/selection/search.py",
        "Contest(cache, origins, known_at,",
        "Contest(cache, origins, len(cache.timeline) - 1,",
    ),
    "the screening is scored on future prices": (
        "forecasting/selection/search.py",
        "screening_origins(origins), known_at,",
        "screening_origins(origins), len(cache.timeline) - 1,",
    ),
}


def named_mutants(root):
    mutants = []
    for name, (file, old, new) in _PLANTS.items():
        path = f"service/{file}"
        source = (root / path).read_text(encoding="utf-8")
        if source.count(old) != 1:
            raise SystemExit(
                f"Cannot plant '{name}': {path} must have {old!r} exactly once. "
                "Bring tests/mutation/named.py up to date."
            )
        start = source.index(old)
        mutants.append(Mutant(path, start, start + len(old), new, source, name))
    return mutants
