"""A seeded sequence of right steps, mistakes and mendings, played on two databases."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from jobs import cycle
from jobs.forecast import forecast
from jobs.mending.labels import rename
from jobs.mending.prices import reinstate, undo, withdraw
from jobs.monitor import monitor
from jobs.score import score
from jobs.select import select
from service.errors import RefusedError
from tests.jobs.mending.twins import Spell, Twins, rows
from tests.series import PINNED, SMALL_ARIMA, broken, daily, monthly, walk

_MODELS = (
    ["shrunk_mar", "arima(window=30,max_order=1)"],
    ["shrunk_mar", SMALL_ARIMA],
    [SMALL_ARIMA],
)
# Only the padding is searched for.
_SMALL_SEARCH = {"transform": "modwt", "wavelet": "haar", "levels": 1, "max_order": 1}
# Several prices that are wrong by one factor would be a change of unit.
_TYPOS = (0.1, 0.3, 3, 10, 100)
_ROUNDING = 1e-9


@dataclass(eq=False)
class Mistake:
    rows: list[int]
    spell: Spell
    ways: list[Callable]
    """The ways in which it can be mended."""
    values: np.ndarray | None = None
    is_alone: bool = False
    """True if no other price may change until it is mended, but for new periods."""


class Story:
    """`prices` are the right ones. The first `count` have been loaded."""

    def __init__(self, deploy, seed, is_daily=False):
        self.random, self.twins = random.Random(seed), Twins(deploy)
        self.is_daily, self.name, self.unit = is_daily, "copper", "unit 0"
        if is_daily:
            self.prices, self.count = daily(walk(1500, seed, step=0.01)), 900
        else:
            self.prices, self.count = monthly(broken(54, 8, 120, seed)), 48
        self.settings = {"horizon": 2, "review_after": 4, "cool_down": 2}
        self.settings |= {"models": _MODELS[0], "accuracy_window": 6}
        self.settings |= {"wavelet": _SMALL_SEARCH}
        self.mistakes, self.told = [], []
        self.loads = []
        """Those that undo may take back: a `Mistake`, or the rows of a right load."""
        self.early_row = None
        """An extra row's, until its right price has had a cycle.

        The product takes that price for a correction, and makes the forecast with the
        prices and settings of the extra row's time. So those must not change.
        """
        self.is_spoilt = False
        """True from a mistake until the cycle after the last is mended."""

    def play(self, rounds):
        try:
            self._play(rounds)
        except Exception as error:
            error.add_note("\n".join(["The steps:", *self.told]))
            raise

    def _play(self, rounds):
        self._configure()
        self._step(self.first_load)
        self._step(self.run_cycle)
        for _ in range(rounds):
            for _ in range(self.random.randint(2, 7)):
                self._step(self.random.choice(self._possible_steps()))
                if self.random.random() < 0.5:
                    self._step(self.run_cycle)
            while self.mistakes:
                self._step(self.mend)
            self._step(self.run_cycle)

    def _step(self, step, *arguments):
        self.told.append(step.__name__)
        self.twins.seen[step.__name__] += 1
        step(*arguments)
        self.twins.spells = [one.spell for one in self.mistakes]
        self.is_spoilt |= bool(self.mistakes)
        self.twins.check_step()

    def _note(self, detail):
        self.told[-1] += f" {detail}"

    def _possible_steps(self):
        taken = self._taken()
        steps = [self.single_job, self.rename]
        if self.count not in taken:
            steps += [self.new_periods] * 4
        # Work at an origin that only one database has cannot be the same in both.
        if self._last_period() == self._period(self.count - 1):
            steps += [self.change_settings, self.force_selection]
        if self.mistakes:
            steps += [self.mend] * 3
        if not self.is_spoilt:
            steps += [self.early_job]
        if any(one.is_alone for one in self.mistakes):
            return steps
        if self.early_row is None:
            steps += [self.revise, self.revise]
        steps += [self.old_typos, self.small_old_error, self.withdraw_right_price]
        if self.count not in taken:
            steps += [self.newest_typo, self.newest_typo, self.small_newest_error]
            steps += [self.extra_row]
        if not any(one.values is None for one in self.mistakes):
            steps += [self.change_unit]
        if not self.mistakes:
            steps += [self.wrong_file, self.wrong_unit]
            if self.loads and isinstance(self.loads[-1], list):
                steps += [self.undo_right_load]
        return steps

    # Right steps. Both databases take them.

    def first_load(self):
        everything = list(range(self.count))
        self._load(self.twins.clean, everything)
        values = self.prices.values[everything]
        if self.random.random() < 0.5:
            self.twins.seen["typo in a first load"] += 1
            row = self.count - self.random.randint(1, 20)
            values[row] *= 100
            ways = [self.correct, self.withdraw]
            self._begin([row], values[[row]], ways, is_gross=True)
        self._load(self.twins.mended, everything, values)

    def new_periods(self):
        new = self._next_rows()
        for one in self.twins:
            self._load(one, new)
        self.loads.append(new)

    def revise(self):
        [row] = self._free_rows(1, among_last=4)
        self.prices.values[row] *= self.random.choice([0.99, 1.02])
        for one in self.twins:
            self._load(one, [row])
        self.loads.clear()

    def change_unit(self):
        """From a file of the last few prices."""
        factor = self.random.choice([1000, 0.001, 2.20462, 1 / 2.20462])
        self._note(factor)
        self.prices.values[:] *= factor
        for mistake in self.mistakes:
            mistake.values = mistake.values * factor
        self.unit = f"unit {len(self.told)}"
        last = [r for r in range(self.count - 12, self.count) if r not in self._taken()]
        for one in self.twins:
            self._load(one, last)
        self.loads.clear()
        self.twins.tolerance = _ROUNDING

    def change_settings(self):
        if self.early_row is not None:
            self.run_cycle()
        key, values = self.random.choice(
            [("models", _MODELS), ("horizon", (2, 3)), ("review_after", (3, 4, 6))]
        )
        others = [value for value in values if value != self.settings[key]]
        self.settings[key] = self.random.choice(others)
        self._note(f"{key} {self.settings[key]}")
        self._configure()
        self.run_cycle()

    def force_selection(self):
        self.run_cycle()
        self.twins.do(select, force=True)
        self.twins.check_step()
        self.run_cycle()

    def rename(self):
        new = f"copper {len(self.told)}"
        self.twins.do(rename, self.name, new)
        self.name = new

    def single_job(self):
        job = self.random.choice([score, monitor])
        self._note(job.__name__)
        self.twins.do(job)

    def early_job(self):
        job = self.random.choice([select, forecast])
        self._note(job.__name__)
        self.twins.do(job)

    def run_cycle(self):
        self.twins.do(cycle.run_cycle)
        self.twins.check_step()
        self.twins.check_cycle_is_complete()
        if self.early_row is not None and self.early_row < self.count:
            self.early_row = None
        if not self.mistakes:
            self.twins.check_no_trace()
            self.is_spoilt = False

    # Mistakes. Only the mended database gets them.

    def newest_typo(self):
        self._wrong_newest(self.random.choice(_TYPOS), is_gross=True)

    def small_newest_error(self):
        self._wrong_newest(1.03, is_gross=False)

    def old_typos(self):
        wrong = self._free_rows(self.random.choice([1, 1, 3]), among_last=20)
        self.twins.seen["several typos"] += len(wrong) > 1
        values = self.prices.values[wrong] * self.random.sample(_TYPOS, len(wrong))
        self._load_wrong(wrong, values, is_gross=True)

    def small_old_error(self):
        wrong = self._free_rows(1, among_last=8)
        self._load_wrong(wrong, self.prices.values[wrong] * 0.97, is_gross=False)

    def extra_row(self):
        """A likely price for a period that has none yet."""
        wrong, self.early_row = [self.count], self.count
        self._load_wrong(wrong, self.prices.values[wrong] * 1.011, is_gross=False)

    def wrong_file(self):
        """Another commodity's prices."""
        wrong = list(range(self.count - self.random.choice([12, 40]), self.count))
        level = self.prices.values[wrong[-1]] * self.random.choice([0.002, 0.05])
        values = level * walk(len(wrong), len(self.told), step=0.1)
        self._load(self.twins.mended, wrong, values)
        self.loads.append(self._begin(wrong, values, [self.undo], is_alone=True))
        self.twins.tolerance = _ROUNDING  # It may pass for a change of unit.

    def wrong_unit(self):
        wrong = list(range(self.count - 6, self.count))
        values = self.prices.values[wrong] * 100
        self._load(self.twins.mended, wrong, values, unit="cents")
        mistake = self._begin(wrong, values, [self.undo], is_alone=True)
        mistake.spell = Spell(self._period(0), is_gross=False)
        self.loads.append(mistake)
        self.twins.tolerance = _ROUNDING

    def withdraw_right_price(self):
        taken = self._free_rows(1, among_last=4)
        self._withdraw(taken)
        self._begin(taken, None, [self.reinstate])

    def undo_right_load(self):
        taken = self.loads.pop()
        self._note(taken)
        self._undo(taken)
        self._begin(taken, None, [self.correct], is_alone=True)

    # Mendings.

    def mend(self):
        mistake = self.random.choice(self.mistakes)
        ways = [
            one for one in mistake.ways if one != self.undo or self._can_undo(mistake)
        ]
        self.mistakes.remove(mistake)
        way = self.random.choice(ways)
        self._step(way, mistake)
        if mistake in self.loads:
            self.loads.clear()

    def correct(self, mistake):
        self._note(mistake.rows)
        self._load(self.twins.mended, mistake.rows)
        self.loads.clear()

    def withdraw(self, mistake):
        self._withdraw(mistake.rows)
        if self.random.random() < 0.5:
            self._step(self.redeliver, mistake)
        self._await_right_prices(mistake.rows)

    def redeliver(self, mistake):
        current = "SELECT * FROM wavecast.prices ORDER BY series, period"
        before = rows(self.twins.mended, current)
        self._load(self.twins.mended, mistake.rows, mistake.values)
        assert rows(self.twins.mended, current) == before

    def reinstate(self, mistake):
        self._note(mistake.rows)
        self._act(reinstate, [str(self._period(row)) for row in mistake.rows])

    def undo(self, mistake):
        """Any right loads since are undone first, and loaded again afterwards."""
        since = []
        while (last := self.loads.pop()) is not mistake:
            self.twins.seen["repeated undo"] += 1
            self._undo(last)
            since = last + since
        self._note(f"{mistake.rows[0]}.. and {since}")
        self._undo(mistake.rows)
        if since:
            self._load(self.twins.mended, since)
            self.loads.append(since)
        self._await_right_prices(mistake.rows)

    # Their parts.

    def _wrong_newest(self, factor, is_gross):
        *right, row = new = self._next_rows()
        self._load(self.twins.clean, new)
        if right:
            self._load(self.twins.mended, right)
            self.loads.append(right)
        self._load_wrong([row], self.prices.values[[row]] * factor, is_gross)

    def _load_wrong(self, wrong, values, is_gross):
        values = values * self.random.uniform(1, 1.001)  # Not one that was withdrawn.
        self._note(f"{wrong} x{values / self.prices.values[wrong]}")
        self._load(self.twins.mended, wrong, values)
        # To load over a small error is an ordinary revision, which mends nothing.
        ways = [self.withdraw, self.undo, self.undo] + [self.correct] * 2 * is_gross
        self.loads.append(self._begin(wrong, values, ways, is_gross=is_gross))

    def _begin(self, wrong, values, ways, is_gross=False, is_alone=False):
        spell = Spell(self._period(wrong[0]), is_gross, is_absence=values is None)
        self.mistakes.append(Mistake(wrong, spell, ways, values, is_alone))
        return self.mistakes[-1]

    def _await_right_prices(self, mended):
        stored = self._stored_periods()
        missing = [
            r for r in mended if r < self.count and self._period(r) not in stored
        ]
        if missing:
            self._begin(missing, None, [self.correct])

    def _can_undo(self, mistake):
        if mistake not in self.loads:
            return False
        since = self.loads[self.loads.index(mistake) + 1 :]
        taken = self._taken()
        return all(isinstance(one, list) and taken.isdisjoint(one) for one in since)

    def _withdraw(self, taken):
        self._note(taken)
        self._act(withdraw, [str(self._period(row)) for row in taken])
        self._mark_emptied(taken)
        self.loads.clear()

    def _undo(self, taken):
        self._act(undo)
        self._mark_emptied(taken)

    def _mark_emptied(self, taken):
        gone = {self._period(row) for row in taken} - self._stored_periods()
        self.twins.emptied |= gone | {period.replace(day=1) for period in gone}

    def _act(self, act, *arguments):
        assert not self.twins.mended.do(act, self.name, *arguments).failures

    def _load(self, deployment, loaded, values=None, unit=None):
        """It is accepted if it is held. Sources go on using the first name."""
        timeline = replace(
            self.prices,
            periods=self.prices.periods[loaded],
            values=self.prices.values[loaded] if values is None else values,
        )
        options = {"unit": unit or self.unit}
        try:
            report = deployment.load("copper", timeline, **options)
        except RefusedError:
            self.twins.seen["held and accepted"] += 1
            report = deployment.load("copper", timeline, accept=True, **options)
        assert not report.failures

    def _configure(self):
        if not self.is_daily:
            self.twins.configure(self.settings)
            return
        series = {
            "copper": PINNED | {"horizon": 1, "review_after": 250},
            "average": {"average_of": "copper"},
        }
        self.twins.configure(self.settings, series=series)

    def _next_rows(self):
        sizes = (4, 11, 22) if self.is_daily else (1, 1, 1, 2, 4)
        start = self.count
        self.count += self.random.choice(sizes)
        self._note(f"to {self.count - 1}")
        return list(range(start, self.count))

    def _free_rows(self, count, among_last):
        recent = set(range(self.count - among_last, self.count)) - self._taken()
        older = [self.count - 30 - len(self.mistakes)] * count
        found = self.random.sample(sorted(recent) or older, count)
        return sorted(found)

    def _taken(self):
        return {row for mistake in self.mistakes for row in mistake.rows}

    def _period(self, row):
        return self.prices.periods[row].item()

    def _stored_periods(self):
        query = f"SELECT period FROM wavecast.prices WHERE series = '{self.name}'"
        return {period for (period,) in rows(self.twins.mended, query)}

    def _last_period(self):
        return max(self._stored_periods())
