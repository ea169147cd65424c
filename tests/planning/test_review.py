import numpy as np
import pandas as pd
import pytest
from engines import outcome
from helpers import KINDS, as_kind, close, quiet, to_pandas, warns
from plain_review import STAGES

from hiereval import EvaluationError, review

NAN = np.nan


def plans_of(*rows, stages=("plan",)):
    return pd.DataFrame(rows, columns=["sku", "snapshot", "ds", *stages])


def sales_of(*rows, extra=()):
    return pd.DataFrame(rows, columns=["sku", "ds", "y", *extra])


def months(count, start="2026-01"):
    return pd.period_range(start, periods=count, freq="M").astype(str).tolist()


def one_item(actuals, **stages):
    """Monthly actuals, of which each but the first is planned at lag 0."""
    times = months(len(actuals))
    plans = pd.DataFrame({"sku": "A", "snapshot": times[1:], "ds": times[1:]} | stages)
    return plans, pd.DataFrame({"sku": "A", "ds": times, "y": actuals})


def column(result, name, level="sku", **keys):
    """A column of the table for one level, by default over the longest `last`."""
    table = to_pandas(result.table)
    for key, value in ({"level": level, "last": table["last"].max()} | keys).items():
        table = table[table[key] == value]
    return table[name].tolist()


def counts(result):
    return {each.reason: each.count for each in result.details.diagnostics}


@pytest.mark.parametrize("kind", KINDS)
def test_value_added_is_the_fall_in_wape_from_the_stage_before(kind):
    plans, sales = one_item([70, 100], stat=120, override=75, consensus=np.float32(122))
    plans = as_kind(plans, kind)
    result = review(plans, as_kind(sales, kind), ["sku"])
    assert result.scores.models == STAGES
    assert {type(frame) for frame in (result.table, result.series, result.alerts)} == {type(plans)}
    assert column(result, "wape") == close([0.3, 0.2, 0.25, 0.22])
    assert column(result, "value_added") == close([NAN, 10, -5, 3])
    assert column(result, "helped") == close([NAN, 1, 0, 1])
    assert str(result).splitlines()[:3] == [
        "Over 1 month at lag 0, 'consensus' was 78.0% accurate by sku.",
        "It was 22.0% too high on the whole, and 78.0% accurate at the level Total.",
        "From a WAPE of 30.0% for 'Naive', 'stat' gained 10.0 points (untested), 'override' lost "
        "5.0 points (untested) and 'consensus' gained 3.0 points (untested).",
    ]


@pytest.mark.parametrize("hierarchy", [["category", "sku"], ["category"]])
def test_prices_put_every_level_in_money(hierarchy):
    plans = plans_of(("A", "2026-05-04", "2026-05-01", 120), ("B", "2026-05-04", "2026-05-01", 5))
    sales = sales_of(("A", "2026-05-01", 100), ("B", "2026-05-01", 10))
    items = pd.DataFrame({"sku": ["A", "B"], "category": ["T", "J"], "price": [1, 100]})
    result = review(plans, sales, hierarchy, stages=["plan"], items=items, price="price")
    assert result.table["bias"].tolist() == close([-480 / 1100] * 3 * (len(hierarchy) + 1))
    assert result.series["unique_id"].str[0].tolist() == ["J", "T"]
    assert result.series["error"].tolist() == [500, 20]


def test_gaps_are_filled_for_each_item_before_summing():
    plans = plans_of(
        ("kept", "2026-05", "2026-05", 10, NAN),
        ("by hand", "2026-05", "2026-05", NAN, 7),
        ("unsold", "2026-05", "2026-05", 4, NAN),
        ("blank", "2026-05", "2026-05", NAN, NAN),
        stages=("stat", "override"),
    )
    earlier = [("unsold", "2026-03", 1), ("ended", "2026-04", 3), ("by hand", "2026-04", 5)]
    sales = sales_of(*earlier, *((sku, "2026-05", 10) for sku in ("kept", "by hand", "launch")))
    result = review(plans, sales, ["sku"])
    assert column(result, "wape") == close([28 / 30, 24 / 30, 17 / 30])
    assert column(result, "wape", "Total") == close([22 / 30, 16 / 30, 9 / 30])
    assert column(result, "changed") == close([NAN, 4 / 5, 1 / 5])
    expected = {"unplanned_items": 3, "stage_kept": 4, "unsold_items": 2, "zero_naive": 3}
    assert counts(result).items() >= expected.items()
    assert str(result).splitlines()[-1] == "66.7% of the actuals had no forecast."


def test_last_counts_the_periods_of_the_actuals_and_a_missing_plan_is_never_filled():
    plans, sales = one_item([10] * 6, plan=[11, 12, 13, 14, 15])
    result = review(plans.drop(index=[2, 4]), sales, ["sku"], stages=["plan"], last=[1, 3, 5])
    rows = result.table.query("level == 'sku'")
    assert rows["periods"].tolist() == [0, 1, 3]
    assert rows["wape"].tolist() == close([NAN, 0.4, 0.7 / 3])
    assert counts(result)["missing_snapshots"] == 1


def test_own_naive_column_is_a_stage_but_never_fills_the_next():
    plans, sales = one_item([70, 100], stat=NAN, Naive=95)
    with warns("'stat' has no forecast at all"):
        assert column(review(plans, sales, ["sku"]), "wape") == close([0.05, 1])


def test_periods_across_the_columns_and_a_row_for_each_stage():
    plans = pd.DataFrame(
        {"sku": "007", "snapshot": "2026-05-12", "stage": ["stat", "override"]}
        | {"2026-04": [1, 1], "2026-05": [90, NAN], "2026-06": [80, 150]}
    )
    sales = sales_of(*zip(["007"] * 3, months(3, "2026-04"), [50, 100, 100], strict=True))
    result = review(plans, sales, ["sku"])
    assert column(result, "wape", lag=0) == close([0.5, 0.1, 0.1])
    assert column(result, "wape", lag=1) == close([0.5, 0.2, 0.5])


def test_a_column_of_names_gives_the_stages_only_if_it_holds_those_asked_for():
    plans, sales = one_item([70, 100, 100], plan=[110, 120], method=["ETS", "ARIMA"])
    assert review(plans, sales, ["sku"]).scores.models == ["Naive", "plan"]
    rows = pd.concat([plans.assign(method="stat"), plans.assign(method="final", plan=95)])
    result = review(rows, sales, ["sku"], stages=["stat", "final"])
    assert column(result, "wape") == close([0.15, 0.05])


def test_a_plan_for_one_quarter_meets_the_sum_of_its_months():
    plans = plans_of(("A", "2026-04-10", "2026Q2", 12))
    sales = pd.DataFrame({"sku": "A", "ds": months(6), "y": range(1, 7)})
    assert column(review(plans, sales, ["sku"]), "wape") == close([9 / 15, 3 / 15])


TIMES = {
    "integers": np.arange(3, 9),
    "quarter ends": pd.period_range("2024Q1", periods=6, freq="Q").end_time.normalize(),
    "weeks": pd.date_range("2026-01-03", periods=6, freq="7D"),
    "zoned days": pd.date_range("2026-03-27", periods=6, tz="Europe/Berlin"),
    "labels": np.array([f"FY26 P0{number}" for number in range(1, 7)]),
}


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
def test_with_cutoffs_the_lag_is_one_less_than_the_horizon(times):
    cutoffs, targets = [0, 0, 0, 0, 1, 1, 1, 1], [1, 2, 3, 4, 2, 3, 4, 5]
    plans = pd.DataFrame({"sku": 7, "cutoff": times[cutoffs], "ds": times[targets], "plan": 25})
    sales = pd.DataFrame({"sku": 7, "ds": times, "y": [10, 20, 30, 40, 50, 60]})
    result = review(plans, sales, ["sku"], lags=[0, 3])
    assert column(result, "wape", lag=0) == close([20 / 50, 10 / 50])
    assert column(result, "wape", lag=3) == close([80 / 110, 60 / 110])


def test_a_lag_keeps_its_number_where_the_kept_rows_look_coarser():
    times = months(7)
    rows = [("A", times[made], times[made + lag], 10 + lag) for made in (1, 3) for lag in range(3)]
    sales = pd.DataFrame({"sku": "A", "ds": times[:5], "y": 10})
    result = review(plans_of(*rows), sales, ["sku"], lags=1)
    assert column(result, "wape", lag=1) == close([0, 0.1])
    assert set(result.scores.table(by="horizon")["horizon"]) == {2}


def test_transactions_are_summed_and_a_part_of_a_period_is_not_scored():
    plans, _ = one_item([0, 0, 0], plan=[56, 999])
    days = pd.date_range("2026-01-01", "2026-03-10")
    sales = pd.DataFrame({"sku": "A", "ds": days.repeat(2), "y": 0.5})
    result = review(plans.astype({"ds": "datetime64[ns]"}), sales, ["sku"], last=1)
    assert column(result, "wape") == close([3 / 28, 1])
    assert counts(result)["unscored_periods"] == 1


RESTATED = sales_of(
    ("A", "2026-03", 60, "2026-04-06"),
    ("A", "2026-04", 80, "2026-05-06"),
    ("A", "2026-04", 85, "2026-05-20"),
    ("A", "2026-04", 99, "2026-06-05"),
    ("A", "2026-05", 97, "2026-06-05"),
    ("A", "2026-05", 100, "2026-06-12"),
    # Only some days of June.
    ("A", "2026-06", 30, "2026-06-12"),
    extra=["as_of"],
)


@pytest.mark.parametrize(
    ("snapshot", "naive"), [("2026-05-05", 60), ("2026-05-06", 80), ("2026-05", 85)]
)
def test_naive_knows_only_what_was_published_by_the_snapshot(snapshot, naive):
    plans = plans_of(("A", snapshot, "2026-05", 110), ("A", snapshot, "2026-06", 110))
    result = review(plans, RESTATED, ["sku"], as_of_col="as_of", last=1)
    assert column(result, "bias", lag=0) == close([naive / 100 - 1, 0.1])
    assert column(result, "periods", lag=1) == [0, 0]


def test_weekly_naive_takes_the_earlier_figure_of_a_place_that_reports_late():
    weeks, day = pd.date_range("2026-01-03", periods=4, freq="7D"), pd.Timedelta(days=1)
    rows = [("early", weeks[t], 10 + t, weeks[t] + 2 * day) for t in range(3)]
    rows += [("late", weeks[t], 20 + 2 * t, weeks[t] + 9 * day) for t in range(3)]
    sales = sales_of(*rows, extra=["as_of"])
    plans = plans_of(
        *((s, weeks[1] + 4 * day, t, 20) for s in ("early", "late") for t in weeks[2:])
    )
    with pytest.raises(EvaluationError, match="Name the week's last day"):
        review(plans, sales, ["sku"], as_of_col="as_of")
    with quiet():
        result = review(plans, sales, ["sku"], as_of_col="as_of", freq="W-SAT")
    assert column(result, "bias", lag=0) == close([(11 + 20) / 36 - 1, 40 / 36 - 1])


def published_monthly(delays):
    """Sales of 100 from January on, each item so many months behind. Each release repeats all."""
    times = months(5)
    rows = [
        (sku, times[month], 100.0, f"{times[release]}-10")
        for sku, delay in delays.items()
        for release in range(5)
        for month in range(release + 1 - delay)
    ]
    plans = plans_of(*((sku, "2026-04-15", "2026-04", 110) for sku in delays))
    return plans, sales_of(*rows, extra=["as_of"])


@pytest.mark.advice("late_items")
def test_an_item_that_is_published_after_the_others_warns():
    plans, sales = published_monthly({"A": 1, "B": 2})
    with warns("actuals of 'B' come out later than the others, and have not reached 2026-04"):
        assert column(review(plans, sales, ["sku"], as_of_col="as_of"), "wape")[1] == close(1.2)
    blank = sales_of(("B", "2026-04", NAN, "2026-05-10"), extra=["as_of"])
    with warns("actual is blank"):
        result = review(plans, pd.concat([sales, blank]), ["sku"], as_of_col="as_of")
    assert column(result, "wape") == close([0, 0.1])


@pytest.mark.parametrize(
    ("delay", "of_b"),
    [
        (1, "ds < '2026-04'"),
        (1, "ds < '2026-03' or ds == '2026-03' and as_of > '2026-05'"),
        (2, "ds < '2026-03'"),
    ],
    ids=["on time", "one sale booked late", "late, but ended earlier"],
)
def test_an_item_that_ended_is_not_taken_as_late(delay, of_b):
    plans, sales = published_monthly({"A": 1, "B": delay})
    result = review(plans, sales.query(f"sku == 'A' or {of_b}"), ["sku"], as_of_col="as_of")
    assert column(result, "wape")[1] == close(1.2)


@pytest.mark.advice("repeated_publication")
def test_an_older_publication_that_was_loaded_twice_warns():
    plans, sales = published_monthly({"A": 1, "B": 1})
    april = sales[sales["as_of"] == "2026-04-10"]
    with warns("published on 2026-04-10 is there more than once"):
        doubled = review(plans, pd.concat([sales, april]), ["sku"], as_of_col="as_of")
    assert column(doubled, "bias") == close([1, 0.1])
    assert column(review(plans, sales, ["sku"], as_of_col="as_of"), "bias") == close([0, 0.1])


@pytest.mark.parametrize(
    ("published", "is_doubted"), [("2026-06", True), ("2026-06-01", True), ("2026-07-03", False)]
)
def test_a_low_last_total_is_doubted_unless_it_came_out_after_its_period(published, is_doubted):
    plans, sales = one_item([100, 100, 100, 100, 100, 3], plan=110)
    result, said = outcome(
        lambda: review(plans, sales.assign(on=published), ["sku"], stages=["plan"], as_of_col="on")
    )
    assert any("fall to 3% of its plan" in message for message in said) == is_doubted
    assert ("dated_by_period" in counts(result)) == (published == "2026-06")


@pytest.mark.parametrize("to_dates", [list, pd.to_datetime])
def test_restated_actuals_with_periods_across_the_columns(to_dates):
    sales = pd.DataFrame({"sku": "A", "as_of": to_dates(["2026-03-10", "2026-04-10"])})
    sales = sales.assign(**{"2026-02": [90, 95], "2026-03": [NAN, 100]})
    result = review(
        plans_of(("A", "2026-03-15", "2026-03", 110)), sales, ["sku"], as_of_col="as_of"
    )
    assert column(result, "bias") == close([-0.1, 0.1])


def test_restated_actuals_with_no_as_of_col_name_it():
    plans = plans_of(("A", "2026-05", "2026-05", 110))
    with warns("as as_of_col='as_of' does"):
        review(plans, RESTATED, ["sku"])


def test_keys_in_the_index_and_a_stage_named_by_a_number():
    frames = (frame.set_index(["sku", "ds"]) for frame in one_item([70, 100], plan=110))
    result = review(*(frame.rename(columns={"plan": 1}) for frame in frames), ["sku"])
    assert column(result, "wape", stage="1") == close([0.1])


def test_numbered_actuals_between_the_plans_times_are_not_summed():
    plans = pd.DataFrame({"sku": "A", "cutoff": 0, "ds": [2, 4], "plan": 3})
    sales = pd.DataFrame({"sku": "A", "ds": range(5), "y": [1, 9, 2, 9, 4]})
    with pytest.raises(EvaluationError, match="Pass the step of one period as freq"):
        review(plans, sales, ["sku"])
    assert column(review(plans, sales, ["sku"], freq=1), "wape", stage="plan") == [0.5, 0.25]


def test_the_plans_own_copy_of_the_actuals_is_not_read():
    result = review(*one_item([70, 100], plan=110, y=1), ["sku"])
    assert column(result, "wape") == close([0.3, 0.1])
    assert "The columns 'y' of the plans are not read." in result.notes


def test_rows_of_totals_are_not_counted_twice():
    plans, sales = one_item([70, 100], plan=110)
    plans, sales = (pd.concat([f, f.assign(sku="__total")]) for f in (plans, sales))
    assert column(review(plans, sales, ["sku"]), "wape", "Total") == close([0.3, 0.1])


def test_a_gain_is_not_significant_where_a_low_forecast_wins():
    rng, times = np.random.default_rng(0), months(13)
    rows = pd.DataFrame({"sku": np.repeat(range(40), 13), "ds": times * 40})
    sales = rows.assign(y=1 * (rng.random(len(rows)) < 0.15))
    plans = rows.assign(snapshot=rows["ds"], mean=0.15, zero=0.0)
    result = review(plans, sales, ["sku"], stages=["mean", "zero"])
    assert column(result, "value_added")[1] > 50
    assert pd.isna(column(result, "significant")[1])
    assert column(result, "significant", "Total")[1]


def test_accuracy_over_time():
    result = review(*one_item([70, 100, 50], plan=[110, 150]), ["sku"])
    rows = result.details.over_time().query("level == 'sku' and stage == 'plan'")
    assert rows[["ds", "accuracy"]].to_numpy().tolist() == [["2026-02", 0.9], ["2026-03", 0]]


@pytest.mark.advice("no_naive")
def test_naive_with_no_earlier_actuals_warns():
    plans, sales = one_item([70, 100], plan=110)
    with warns("No actuals were known before the plans from 2026-02-01"):
        assert column(review(plans, sales[1:], ["sku"]), "wape") == close([1, 0.1])
    assert column(review(plans, sales[1:], ["sku"], stages=["plan"]), "wape") == close([0.1])


@pytest.mark.advice("absent_lags")
def test_a_lag_that_no_plan_has_warns():
    frames = one_item([70, 100], plan=110)
    with warns("No plan has the lag 2.*Choose lags from 0"):
        assert column(review(*frames, ["sku"], lags=[0, 2]), "periods") == [1, 1, 0, 0]
    assert column(review(*frames, ["sku"], lags=0), "wape") == close([0.3, 0.1])


@pytest.mark.advice("nothing_recent")
def test_plans_that_ended_long_before_the_actuals_warn():
    plans, sales = one_item([70, 100, 90, 90], plan=110)
    with warns("Pass last=3"):
        result = review(plans[:1], sales, ["sku"], last=2)
    assert (str(result).splitlines()[0], len(result.series)) == (
        "No plan covers the latest 2 months of actuals.",
        0,
    )
    assert column(review(plans[:1], sales, ["sku"], last=3), "wape") == close([0.3, 0.1])


@pytest.mark.advice("periods_without_actuals")
def test_a_period_that_every_item_lacks_is_not_scored():
    plans, sales = one_item([10, 10, 0, 10], plan=11)
    with warns("No item has an actual for 2026-03-01"):
        assert column(review(plans, sales.drop(index=2), ["sku"]), "wape") == close([0, 0.1])
    assert column(review(plans, sales, ["sku"]), "wape") == close([1, 13 / 20])


@pytest.mark.advice("low_last_period")
@pytest.mark.parametrize("unfinished", [[40], [0, 0]])
def test_a_last_total_far_below_its_plan_may_be_unfinished(unfinished):
    plans, sales = one_item([100, 90, 100, 110, *unfinished], plan=100)
    with warns("the latest period, fall to"):
        review(plans, sales, ["sku"])
    assert column(review(plans, sales[:4], ["sku"]), "wape")[1] == close(20 / 300)


@pytest.mark.advice("blank_actuals")
def test_a_blank_actual_leaves_its_item_out_of_the_totals_too():
    plans, sales = one_item([70, 100], plan=110)
    plans = pd.concat([plans, plans.assign(sku="B")])
    sales = pd.concat([sales, sales.assign(sku="B", y=[50, NAN])])
    with warns("The actual is blank in 1 row"):
        assert column(review(plans, sales, ["sku"]), "wape", "Total") == close([0.3, 0.1])
    assert column(review(plans, sales.fillna(0), ["sku"]), "wape", "Total") == close([0.2, 1.2])


def test_periods_that_are_blank_for_every_item_have_no_actuals_yet():
    result = review(*one_item([70, 100, NAN], plan=110), ["sku"], last=1)
    assert column(result, "wape") == close([0.3, 0.1])


@pytest.mark.advice("stage_without_plan")
def test_a_first_stage_that_a_whole_plan_lacks_warns():
    plans, sales = one_item([100, 100, 100], stat=[90, NAN], override=110)
    with warns("'stat' has no forecast at all in the plans from 2026-03-01"):
        assert column(review(plans, sales, ["sku"]), "wape") == close([0, 0.55, 0.1])
    assert column(review(plans[:1], sales, ["sku"]), "wape") == close([0, 0.1, 0.1])


PLANS, SALES = one_item([70, 100, 90], plan=110)
TWICE = pd.concat([PLANS.assign(snapshot=PLANS["snapshot"] + day) for day in ("-02", "-09")])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"forecasts": TWICE}, "two plans for one item in 4 rows, first at .'A', 2026-02-01"),
        ({"forecasts": PLANS.rename(columns={"snapshot": "cutoff"})}, "pass it as snapshot_col"),
        ({"forecasts": PLANS.drop(columns="snapshot")}, "Name it in snapshot_col"),
        ({"forecasts": PLANS.assign(plan=NAN)}, "only blanks"),
        ({"forecasts": PLANS.assign(plan=np.inf)}, "infinite"),
        ({"actuals": SALES[:1]}, "No period of the reviewed lags has complete actuals"),
        ({"actuals": SALES.assign(y=NAN)}, "only blanks"),
        ({"actuals": SALES.assign(ds=[1, 2, 3])}, "cannot match"),
        ({"actuals": None}, "Pass a pandas, polars or pyarrow frame"),
        ({"stages": ["Naive", "pln"]}, "Did you mean 'plan'"),
        ({"forecasts": PLANS.assign(plan=np.inf)}, "'plan' of forecasts is infinite"),
        ({"stages": ["plan", "plan"]}, "each once"),
        ({"stages": ["Naive"]}, "names no column"),
        ({"lags": 5}, "Choose lags from 0"),
        ({"lags": [-1]}, "whole number of 0 or more"),
        ({"last": [0]}, "whole number of 1 or more"),
        ({"last": []}, "one or more"),
        ({"hierarchy": ["region"]}, "Name it in hierarchy"),
        ({"hierarchy": 3}, "hierarchy is 3"),
        ({"as_of_col": "published"}, "Name it in as_of_col"),
        ({"time_col": "month"}, "time_col"),
        ({"price": "price"}, "Pass that table too"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(EvaluationError, match=message):
        review(**{"forecasts": PLANS, "actuals": SALES, "hierarchy": ["sku"]} | arguments)


def test_a_hub_s_column_of_horizons_is_no_stage_and_no_fault():
    with quiet():
        result = review(*one_item([70, 100], plan=110, horizon=0), ["sku"])
    assert column(result, "wape") == close([0.3, 0.1])
    assert "The columns 'horizon' of the plans are not read." in result.notes


@pytest.mark.parametrize(("name", "stages"), [("old", ["plan"]), ("plan-median", None)])
def test_a_column_of_numbers_that_is_no_stage_is_counted(name, stages):
    result = review(*one_item([70, 100], plan=110, **{name: 5}), ["sku"], stages=stages)
    assert f"The columns {name!r} of the plans are not read." in result.notes


@pytest.mark.parametrize("hierarchy", [None, []])
@pytest.mark.parametrize("ids", [{}, {"unique_id": "GDP"}])
def test_one_series_needs_no_hierarchy(hierarchy, ids):
    frames = (frame.drop(columns="sku").assign(**ids) for frame in one_item([1, -2], plan=-1))
    result = review(*frames, hierarchy, last=1)
    assert result.table["wape"].tolist() == close([1.5, 0.5])
    assert result.series["unique_id"].tolist() == [ids.get("unique_id", "Total")]


def test_actuals_with_periods_across_the_columns():
    plans = plans_of(("A", "2026-02", "2026-02", 110), ("B", "2026-02", "2026-02", 5))
    sales = pd.DataFrame({"sku": ["A", "B"], "2026-01": [70, 5], "2026-02": [100, NAN]})
    sales["2026-03"] = 1
    with quiet():
        assert column(review(plans, sales, ["sku"]), "wape") == close([0.35, 0.15])


@pytest.mark.parametrize("published", ["2026-03-10", "2026-02-28"])
def test_figures_for_periods_after_their_publication_are_no_actuals(published):
    plans, sales = one_item([70, 100, 40, 0, 0], plan=110)
    result = review(plans, sales.assign(on=published), ["sku"], stages=["plan"], as_of_col="on")
    assert column(result, "wape") == close([0.1])


@pytest.mark.advice("snapshot_may_be_cutoff")
def test_a_snapshot_that_may_be_a_cutoff_is_to_be_renamed():
    plans, sales = one_item([70, 100], plan=110, snapshot="2026-01-31")
    with warns("pass the column as 'cutoff' instead"):
        review(plans, sales, ["sku"], stages=["plan"])
    result = review(plans.rename(columns={"snapshot": "cutoff"}), sales, ["sku"])
    assert column(result, "wape", lag=0) == close([0.3, 0.1])


def test_a_review_shows_only_its_results():
    names = {name for name in dir(review(PLANS, SALES, ["sku"])) if not name.startswith("_")}
    assert names == {"table", "series", "alerts", "scores", "notes", "details"}
