"""Mutants that change no result, so that no test can catch them."""

# The file and the change, as a label shows them, and the reason.
_EQUIVALENT = [
    ("", "strict=«True→False»", "the lengths are equal"),
    ("", "reshape(-«1→2»", "NumPy reads any negative length as unknown"),
    ("averages.py", "following(daily.periods, «1→2»)", "only the first is used"),
    ("detectors.py", "(own «*→/» own.sum() > 0)", "only the sign is used"),
    ("filters.py", "mirrored «*→/» (-1.0) **", "dividing by ±1 is multiplying by it"),
    ("wavelet_arima.py", "known = «min→max»", "the window is cut out afterwards"),
    ("scores.py", "«AND→OR» version > coalesce(", "more is scored again, alike"),
    ("scores.py", "newest_issue or «0→1»", "the next issue or price covers the first"),
]


def is_equivalent(label):
    return any(file in label and change in label for file, change, _ in _EQUIVALENT)
