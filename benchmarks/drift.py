"""Remakes the tables of docs/validation.md that score the drift detector on real flight temperatures.

The measure and the series are part of the reference data. It takes about ten minutes.
"""

import runpy
from functools import partial

import numpy as np
import pandas as pd

import sunstream
from benchmarks.measure import reference
from benchmarks.validation import rewrite

MEASURE = runpy.run_path(str(reference("tools/score_watch.py")))
FAULTS = list(MEASURE["FAULTS"])
SEEDS = (1, 2, 3)
MOST_A_YEAR = 1.2


def product(series, sensitivity=1.0):
    def moment(text):
        return pd.Timestamp(text).tz_localize(None) if text else series.index[-1]

    alerts = sunstream.watch(series.index.values, series.values, sensitivity=sensitivity)
    return [(moment(alert.started), moment(alert.ended)) for alert in alerts]


def daily_means(series):
    """Each is dated by the first point of the next day, when it becomes known."""
    by_day = series.groupby(series.index.floor("D"))
    return pd.Series(by_day.mean().values[:-1], by_day.head(1).index[1:])


def in_sigmas(residuals):
    """Against the 95th percentile of the year that ended a week before."""
    return residuals / residuals.abs().rolling("365D", min_periods=30).quantile(0.95).shift(7) * 2


def spells(is_out):
    """Days that are out, with those under five days apart joined."""
    times = is_out.index[is_out.values]
    breaks = np.diff(times) > pd.Timedelta(days=5)
    return (
        list(zip(times[np.r_[True, breaks]], times[np.r_[breaks, True]], strict=True)) if len(times) else []
    )


def cusum(series, sensitivity):
    """Page's two-sided CUSUM of the daily means' departures from a running median. An alarm resets it."""
    daily = daily_means(series)
    departures = in_sigmas(daily - daily.rolling("30D").median().shift(7))
    up = down = 0.0
    is_out = []
    for departure in departures.fillna(0).tolist():
        up = max(up + departure - 1, 0)
        down = max(down - departure - 1, 0)
        is_out.append(max(up, down) > 8 / sensitivity)
        if is_out[-1]:
            up = down = 0.0
    return spells(pd.Series(is_out, daily.index, dtype=bool))


def seasonal(series, sensitivity):
    """The change over three weeks, less the change at the same time a year before where that is known."""
    daily = daily_means(series)
    change = daily.rolling("4D").median() - daily.rolling("21D").median().shift(10)
    last_year = change.rolling("11D").median()
    last_year.index += pd.Timedelta(days=360)
    usual = last_year.reindex(change.index, method="ffill", tolerance=pd.Timedelta(days=10)).fillna(0)
    return spells(in_sigmas(change - usual).abs() > 3.5 / sensitivity)


# Each method with the sensitivities that it may choose from.
METHODS = {
    "CUSUM": (cusum, (0.3, 0.4, 0.5, 0.6, 0.7, 0.8)),
    "Seasonal baseline": (seasonal, (0.8, 0.9, 1, 1.1, 1.2)),
    "Several scales (this detector)": (product, (0.9, 1, 1.1, 1.2)),
}


def scores(detect, all_series):
    """A row for each series and one for all, averaged over the seeds."""
    return sum(MEASURE["score"](detect, all_series, seed) for seed in SEEDS) / len(SEEDS)


def cells(row):
    return (
        f"{row['episodes'] / row['years']:.2f}",
        f"{row['% of days firing']:.1f}",
        f"{row[FAULTS].mean():.0f}",
    )


def series_rows(ours, limit):
    for name, row in ours.iterrows():
        found = (f"{row[fault]:.0f}" for fault in FAULTS)
        yield (
            name,
            f"{row['years']:.1f}",
            *cells(row)[:2],
            *found,
            cells(row)[2],
            *cells(limit.loc[name])[::2],
        )


def left_out(method, sensitivities, all_series, years):
    """Each series is judged at the highest sensitivity that keeps the other four to 1.2 episodes a year."""

    def episodes(series, sensitivity):
        learnt = series.index[0] + MEASURE["LEARNING"]
        return sum(start > learnt for start, _ in method(series, sensitivity))

    counts = {
        each: pd.Series({name: episodes(s, each) for name, s in all_series.items()}) for each in sensitivities
    }
    rows = []
    for index, (name, series) in enumerate(all_series.items()):
        allowed = MOST_A_YEAR * years.drop(name).sum()
        fitting = [each for each in sensitivities if counts[each].drop(name).sum() <= allowed]
        detect = partial(method, sensitivity=max(fitting, default=sensitivities[0]))
        rows.append(MEASURE["judge"](detect, series, [SEEDS[-1] + 1, index]))
    table = pd.DataFrame(rows)
    total = table.mean()
    assert total["backdated"] == 0
    return cells(total)


def main():
    files = sorted(reference("outside/temperatures/wheel.csv").parent.glob("*.csv"))
    all_series = {path.stem: MEASURE["load"](path) for path in files}
    ours = scores(product, all_series)
    limit = scores(MEASURE["rolling_limit"], all_series)
    assert ours.loc["all", "backdated"] == 0
    header = "Episodes a year", "% of days firing"
    rewrite(
        "validation.md",
        "flight",
        ("Series", "Years", *header, *map(str.capitalize, FAULTS), "Mean", "Limit: a year", "Limit: mean"),
        series_rows(ours, limit),
    )
    years = ours["years"].drop("all")
    rolling = MEASURE["score"](MEASURE["rolling_limit"], all_series, SEEDS[-1] + 1).loc["all"]
    rows = [(name, *left_out(*method, all_series, years)) for name, method in METHODS.items()]
    rewrite(
        "validation.md",
        "methods",
        ("Method", *header, "% found"),
        [("Rolling limit", *cells(rolling)), *rows],
    )


if __name__ == "__main__":
    main()
