"""Two databases with one history, except that one of them also gets mistakes."""

from calendar import monthrange
from collections import Counter
from dataclasses import dataclass
from datetime import date

from sqlalchemy import text

_FIGURES = ("forecast", "lower_80", "upper_80", "lower_95", "upper_95")
_BOUNDS = ", ".join(_FIGURES)
# For each view, the columns that name a row and those that must be equal.
_EQUAL = {
    "prices": ("series, period", "value"),
    "series": ("series", "unit, first_period, last_period, last_price"),
    "drift_flags WHERE model IS NOT NULL AND NOT is_void": (
        "series, model, detector, period",
        "statistic, reselected_origin, resolved_origin, resolved_at IS NULL",
    ),
    "selections WHERE is_active": (
        "series, model, horizon",
        "origin, configuration, weight, n, backtest_mae, relative_mae",
    ),
    "latest_forecasts": (
        "series, horizon",
        f"origin, period, data_through, is_outdated, {_BOUNDS}",
    ),
}
# What may never change, nor go. Ids are used because a series may be renamed.
_KEPT = (
    """SELECT series_id, origin, number, model, kind, issued_at, origin_price,
        CAST(ROW(periods, figures) AS text) FROM judged_forecasts""",
    "SELECT series_id, period, value, known_from FROM prices",
)
_ISSUES = """
    SELECT issues.id, name, frequency, origin, kind, void_reason
    FROM issues JOIN series ON series.id = series_id WHERE kind <> 'update'
"""
_RESULTS = (
    "series",
    "price_revisions",
    "forecasts",
    "forecast_errors",
    "origin_errors",
    "rolling_accuracy",
    "selections",
    "drift_flags",
)


@dataclass(frozen=True)
class Spell:
    """Prices from the period `first` on were wrong, for the issues made meanwhile."""

    first: date
    is_gross: bool
    """True if no forecast that used them may be scored."""
    is_absence: bool = False
    """True if the prices were missing."""


def rows(deployment, statement):
    """Through the deployment's pool, since a new connection for each is slow."""
    with deployment.runtime.engine.connect() as connection:
        return connection.execute(text(statement)).all()


def keyed(deployment, view, key, columns):
    found = rows(deployment, f"SELECT {key}, {columns} FROM wavecast.{view}")
    width = key.count(",") + 1
    by_key = {tuple(row[:width]): tuple(row[width:]) for row in found}
    assert len(by_key) == len(found), f"{view} has two rows for one {key}"
    return by_key


class Twins:
    def __init__(self, deploy):
        self.clean, self.mended = deploy(), deploy()
        self.tolerance = 0
        """Relative. A change of unit rounds, and the models' fits magnify that."""
        self.spells = []
        """The mistakes that stand now."""
        self.emptied = set()
        """The periods that have ever lost their price."""
        self.seen = Counter()
        """How often each thing happened that makes the checks worth while."""
        self._kept = [set() for _ in _KEPT]
        self._made_during = {}

    def __iter__(self):
        return iter((self.clean, self.mended))

    def configure(self, defaults, **sections):
        for one in self:
            one.configure(defaults, **sections)

    def do(self, job, *arguments, **options):
        for one in self:
            assert not one.do(job, *arguments, **options).failures

    def check_step(self):
        """What holds at any moment."""
        for index, statement in enumerate(_KEPT):
            now = set(map(tuple, rows(self.mended, statement)))
            assert not self._kept[index] - now, "a row was changed or deleted"
            self._kept[index] = now
        for (issue,) in rows(self.mended, "SELECT id FROM issues"):
            self._made_during.setdefault(issue, tuple(self.spells))

        forecasts = rows(
            self.mended,
            """SELECT series, model, origin, horizon, kind, is_void, is_scored
            FROM wavecast.forecasts WHERE is_void OR is_scored""",
        )
        assert not [one for one in forecasts if one.is_void and one.is_scored]
        scored = Counter(tuple(one[:5]) for one in forecasts if one.is_scored)
        errors = rows(
            self.mended,
            "SELECT series, model, origin, horizon, kind FROM wavecast.forecast_errors",
        )
        assert not [one for one in errors if scored[tuple(one)] != 1]
        void = {
            (one.series, one.origin)
            for one in forecasts
            if one.is_void and one.kind != "update"
        }
        told = rows(self.mended, "SELECT series, n_void FROM wavecast.series")
        assert Counter(dict(told)) == Counter(series for series, _ in void)

    def check_cycle_is_complete(self):
        """A second cycle changes nothing, even if it is made to look at each series."""
        digest = " UNION ALL ".join(
            f"""SELECT '{view}', sum(hashtext(CAST(one AS text)))
            FROM wavecast.{view} AS one"""
            for view in _RESULTS
        )
        before = dict(rows(self.mended, digest))
        with self.mended.runtime.engine.begin() as connection:
            connection.execute(text("UPDATE progress SET cycled = NULL"))
        self.mended.run()
        after = dict(rows(self.mended, digest))
        assert after == before, [view for view in after if after[view] != before[view]]

    def check_no_trace(self):
        """What holds once every mistake is mended and a cycle has run."""
        for view, columns in _EQUAL.items():
            clean, mended = (keyed(one, view, *columns) for one in self)
            assert mended.keys() == clean.keys(), view
            for key, row in mended.items():
                assert self._are_equal(row, clean[key]), (view, key, row, clean[key])
        flags = "SELECT is_void FROM wavecast.drift_flags WHERE model IS NOT NULL"
        for (is_void,) in rows(self.mended, flags):
            self.seen["void flag" if is_void else "real flag"] += 1
        self._check_void()
        self._check_scores()

    def _check_void(self):
        for issue in rows(self.mended, _ISSUES):
            used = self._spells_behind(issue)
            if issue.void_reason is None:
                assert not any(spell.is_gross for spell in used), issue
            else:
                assert used or issue.origin in self.emptied, issue
                self.seen["void forecast"] += 1

    def _check_scores(self):
        """The same forecasts are scored against the same prices, with these exceptions.

        One that was made again is a replay. A live one that was made from a wrong
        price stays as it was issued, unless it is void. And while the newest prices
        were missing, the origin before them had live forecasts, which stay scored.
        """
        issues = rows(self.mended, _ISSUES)
        live = [one for one in issues if one.kind == "live" and not one.void_reason]
        excused = {(one.name, one.origin) for one in live if self._spells_behind(one)}
        stood_in = {
            (one.name, one.origin)
            for one in live
            if any(
                spell.is_absence and spell.first > one.origin
                for spell in self._made_during[one.id]
            )
        }
        key = "series, origin, model, horizon"
        columns = "kind, actual, forecast, naive_error, inside_80, inside_95"
        clean, mended = (keyed(one, "forecast_errors", key, columns) for one in self)
        assert not clean.keys() - mended.keys()
        differing, with_more = set(), set()
        for key, (kind, *figures) in mended.items():
            if key not in clean:
                assert (kind, key[:2] in stood_in) == ("live", True), key
                with_more.add(key[0])
                continue
            clean_kind, *clean_figures = clean[key]
            if kind != clean_kind:
                assert kind == "replay" or key[:2] in stood_in, key
                self.seen["live became replay"] += kind == "replay"
            if not self._are_equal(figures, clean_figures):
                assert (kind, key[:2] in excused) == ("live", True), key
                assert self._are_equal(figures[:1], clean_figures[:1])
                self.seen["live forecast from a wrong price is scored"] += 1
                differing.add(key[0])

        for view, key, columns in (
            ("origin_errors", "series, model, origin", "n, total_error, n_inside_80"),
            ("rolling_accuracy", "series, model, horizon, period", "n, mae, naive_mae"),
        ):
            clean, mended = (keyed(one, view, key, columns) for one in self)
            for key in clean.keys() | mended.keys():
                if key[0] not in with_more:
                    width = 1 if key[0] in differing else None
                    assert self._are_equal(mended[key][:width], clean[key][:width]), key

    def _spells_behind(self, issue):
        spells = self._made_during[issue.id]
        end = issue.origin
        if issue.frequency == "monthly":  # It may be an average of days.
            end = end.replace(day=monthrange(end.year, end.month)[1])
        return [spell for spell in spells if spell.first <= end]

    def _are_equal(self, row, other):
        return all(
            one == another
            or (
                isinstance(one, float)
                and isinstance(another, float)
                and abs(one - another) <= self.tolerance * max(abs(one), 1)
            )
            for one, another in zip(row, other, strict=True)
        )
