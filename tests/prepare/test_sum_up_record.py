"""What `sum_up` and `demand_classes` count and warn of, and that their advice works."""

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, long, quiet, to_pandas, warns

from hiereval import (
    EvaluationError,
    HierarchicalEvaluation,
    demand_classes,
    select_vintage,
    sum_up,
)
from hiereval.diagnostics import collect_diagnostics
from hiereval.prepare.resample import complete_periods
from hiereval.times.periods import dated_periods
from hiereval.times.timestamps import ZONELESS

SPEC = ["region", "store"]
MONTHS = pd.date_range("2024-01-01", periods=24, freq="MS")


def rows(column, text):
    """Rows from "region,store,ds,value", with spaces between them."""
    frame = pd.DataFrame([row.split(",") for row in text.split()], columns=[*SPEC, "ds", column])
    return frame.astype({"ds": int, column: float})


def daily(start, end, **columns):
    return pd.DataFrame({"unique_id": "A", "ds": pd.date_range(start, end), "y": 1.0} | columns)


def counts(function, *frames, **arguments):
    with collect_diagnostics() as record:
        function(*frames, **arguments)
    return {diagnostic.reason: diagnostic.count for diagnostic in record}


def totals(summed, column="y"):
    frame = to_pandas(summed[column == "y"])
    return frame.loc[frame["unique_id"] == "Total", column].tolist()


def bottom_wape(summed):
    table = HierarchicalEvaluation(["wape"]).evaluate(*summed, agg="pooled")
    return to_pandas(table)["P"].iloc[-2]


def test_complete_rows_leave_no_record():
    assert counts(sum_up, rows("P", "N,a,2,1"), rows("y", "N,a,1,1 N,a,2,1"), SPEC) == {}


def test_what_is_added_filled_and_dropped_is_counted():
    plan = rows("P", "N,a,3,1 N,b,3,1").assign(note="x")
    sales = rows("y", "N,a,1,2 N,a,1,7 N,a,1,1 N,a,3,1 N,b,1,1 N,c,3,4 N,d,2,1")
    assert counts(sum_up, plan, sales, SPEC, absent="zero") == {
        "actuals_added_up": 3,
        "columns_dropped": 1,
        "zero_forecasts": 1,
        "filled_actuals": 4,
        "series_not_tagged": 1,
    }
    windows = pd.concat(rows("y", "N,a,3,5").assign(cutoff=cutoff, P=1) for cutoff in (1, 2))
    assert counts(sum_up, windows, rows("y", "N,a,2,1"), SPEC) == {
        "target_repeated": 1,
        "target_added": 1,
    }
    plan = daily("2024-02-01", "2024-02-01").rename(columns={"y": "P"})
    assert counts(sum_up, plan, daily("2024-01-30", "2024-03-03"), freq="MS") == {
        "outside_whole_periods": 5,
        "summed_to_periods": 29,
    }


def test_demand_classes_count_what_they_fill_and_leave_out():
    history = long(y={"a": [1, np.nan, 0, 1, 5, 5]}).query("y != 0")
    assert counts(demand_classes, history, until=4, absent="zero") == {
        "rows_after_until": 2,
        "filled_actuals": 1,
        "nan_in_demand": 1,
    }


@pytest.mark.parametrize(
    ("dates", "text"),
    [
        (
            ["2024-01-04", "2024-01-05", "2024-01-08", "2024-01-11"],
            "1 day, of which no series has 4",
        ),
        (["2024-01-03", "2024-02-02", "2024-04-04"], "1 month, of which no series has 1"),
    ],
)
def test_the_step_on_which_zeros_are_made_is_logged(caplog, dates, text):
    sales = pd.DataFrame({"unique_id": "A", "ds": pd.to_datetime(dates), "y": 1})
    with caplog.at_level("INFO", "hiereval"):
        sum_up(sales[-1:].rename(columns={"y": "P"}), sales, absent="zero")
    assert f"steps of {text}" in caplog.text


@pytest.mark.parametrize("option", [{"freq": "MS"}, {"joint_samples": True}])
def test_an_option_that_nothing_reads_warns(option):
    with warns(f"{next(iter(option))}.* has no effect"):
        sum_up(rows("y", "N,a,1,1").assign(P=2), None, SPEC, **option)


@pytest.mark.advice("other_labels")
@pytest.mark.parametrize("kind", KINDS)
def test_an_item_under_two_parents_is_named(kind):
    plan, sales = rows("P", "T,A,1,100 T,B,1,53"), rows("y", "T,A,1,100 J,B,1,50")
    frames = as_kind(plan, kind), as_kind(sales, kind)
    with warns(r"have \('T', 'B'\) where the actuals have \('J', 'B'\)"):
        sum_up(*frames, SPEC, absent="zero")
    with pytest.raises(EvaluationError, match=r"If \('T', 'B'\) in the forecasts is \('J', 'B'\)"):
        sum_up(*frames, SPEC)
    assert bottom_wape(sum_up(plan.assign(region=["T", "J"]), sales, SPEC, absent="zero")) == close(
        0.02
    )


@pytest.mark.parametrize(
    ("plan", "sales", "spec"),
    [
        # The same stores in every region, and a history under the old name.
        ("North,a,1,1 North,b,1,1", "Nord,a,1,2 Nord,b,1,2 North,a,0,1", SPEC),
        ("North,c,1,2", "Nord,c,1,4", ["region"]),
    ],
)
def test_a_region_spelt_in_two_ways_warns_with_the_share_of_each_side(plan, sales, spec):
    frames = rows("P", f"S,a,1,3 S,b,1,3 {plan}"), rows("y", f"S,a,1,3 S,b,1,3 {sales}")
    frames = [
        frame.groupby([*spec, "ds"], as_index=False).sum(numeric_only=True) for frame in frames
    ]
    with warns(r"'North'.*'Nord'.* 25.0% of the forecasts and 40.0% of the actuals"):
        sum_up(*frames, spec, absent="zero")


def test_launches_ends_and_sparse_sales_of_crossed_items_give_no_warning():
    # S/b ends, N/new is launched unplanned, and item a is only planned in N and only sold in S.
    plan = rows("P", "N,a,2,5 N,b,2,5 S,b,2,5 N,b,3,5 S,a,3,5 S,flop,3,5")
    sales = rows("y", "N,a,1,5 S,b,1,5 N,b,2,5 S,a,2,5 N,new,3,5")
    assert totals(sum_up(plan, sales, SPEC, absent="zero")) == [10, 10, 5]


def published(text):
    """Actuals from "sku,month,value", with the last of each published on the same day."""
    sku, month, y = zip(*(row.split(",") for row in text.split()), strict=True)
    frame = pd.DataFrame({"sku": sku, "ds": MONTHS[list(map(int, month))], "y": map(float, y)})
    age = frame.groupby(["sku", "ds"]).cumcount(ascending=False)
    return frame.assign(loaded=MONTHS[-1 - age])


@pytest.mark.advice("restated_actuals")
@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("A,4,98 B,4,50 A,4,100 B,4,50 A,5,100 B,5,50", None),
        ("A,4,98 B,4,50 A,5,99 B,5,50 A,4,100 B,4,50 A,5,100 B,5,50", None),
        ("A,4,98 B,4,50 A,4,100 A,5,100 B,5,50", "loaded"),
        ("A,4,20 B,4,50 A,4,100 A,5,100 B,5,50", "as_of"),
    ],
)
def test_restated_actuals_are_not_taken_for_transactions(text, column):
    plan = published("A,4,100 B,4,50 A,5,100 B,5,50").rename(columns={"y": "P"}).iloc[:, :3]
    sales = published(text)
    given = sales.rename(columns={"loaded": column}) if column else sales.iloc[:, :3]
    with warns(f"look restated.*select_vintage.as_of_col={repr(column) if column else '...'}"):
        sum_up(plan, given, ["sku"])
    assert totals(sum_up(plan, select_vintage(sales, "loaded", id_col="sku"), ["sku"])) == [150] * 2


@pytest.mark.parametrize(
    "text",
    [
        "A,4,50 A,4,50 B,4,25 B,4,25 A,5,100 B,5,50",
        "A,4,50 A,4,50 B,4,25 B,4,25 A,5,50 A,5,50 B,5,25 B,5,25",
        "A,4,90 A,4,10 B,4,50 A,5,100 B,5,20 B,5,20 B,5,10",
    ],
)
def test_parts_of_an_actual_are_added_up_with_no_warning(text):
    plan = published("A,4,100 B,4,50 A,5,100 B,5,50").rename(columns={"y": "P"}).iloc[:, :3]
    assert totals(sum_up(plan, published(text), ["sku"])) == [150, 150]


@pytest.mark.advice("repeated_actuals_summed")
def test_actuals_that_folds_repeat_are_passed_once():
    plan, sales = rows("P", "N,a,1,4"), rows("y", "N,a,1,5 N,a,1,5").assign(fold=[0, 1])
    with warns("Pass each actual once"):
        sum_up(plan, sales, SPEC)
    assert totals(sum_up(plan, sales.drop_duplicates([*SPEC, "ds"]), SPEC)) == [5]


@pytest.mark.advice("coarser_actuals")
@pytest.mark.parametrize("absent", [None, "zero"])
def test_a_quarterly_series_among_monthly_ones_is_not_filled_in_silence(absent):
    monthly = pd.DataFrame({"unique_id": "M", "ds": MONTHS[:22], "y": 1.0})
    quarterly = monthly[::3].assign(unique_id="Q", y=3.0)
    both = pd.concat([monthly, quarterly])
    plan = both[both["ds"] == MONTHS[21]].rename(columns={"y": "P"})
    for call in (
        lambda: demand_classes(both, absent=absent),
        lambda: sum_up(plan, both, "unique_id", absent=absent),
    ):
        with warns("'Q' have a lower frequency.*every 3 steps.*each frequency apart") as caught:
            call()
        assert len(caught) == 1
    assert demand_classes(quarterly, absent=absent)["adi"].tolist() == [1]


def test_intermittent_series_that_are_evenly_spaced_by_chance_give_no_warning():
    sold = np.argwhere(np.random.default_rng(0).random((5_000, 12)) < 0.3)
    history = pd.DataFrame({"unique_id": sold[:, 0], "ds": MONTHS[sold[:, 1]], "y": 1})
    assert set(counts(demand_classes, history, absent="zero")) == {"filled_actuals"}


@pytest.mark.advice("subtotal_labels")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("word", ["Total", "All"])
def test_a_subtotal_row_is_not_added_to_its_parts(kind, word):
    frame = rows("y", f"N,a,1,10 N,b,1,20 N,{word},1,30").assign(P=1)
    with warns(f"Rows with '{word}' in column 'store' are read as totals") as caught:
        assert totals(sum_up(as_kind(frame, kind), as_kind(frame, kind), SPEC)) == [30]
    assert len(caught) == 1
    assert totals(sum_up(frame.assign(store=["a", "b", "c"]), None, SPEC)) == [60]


def test_a_top_level_called_total_and_a_code_of_minus_one_are_plain_labels():
    frame = rows("y", "Total,-1,1,10 Total,1,1,20").assign(P=1)
    assert totals(sum_up(frame, None, [["region"], SPEC])) == [30]


@pytest.mark.advice("near_duplicate_labels")
def test_labels_that_differ_in_case_are_pointed_out():
    frame = rows("y", "North,a,1,10 north,b,1,20").assign(P=1)
    with warns("'North', 'north', which are kept apart"):
        sum_up(frame, None, SPEC)
    assert sum_up(frame.assign(region="North"), None, SPEC)[1]["y"].tolist() == [30, 30, 10, 20]


@pytest.mark.parametrize("spec", [None, "unique_id"])
def test_months_dated_by_other_days_are_never_taken_for_zeros(spec):
    sales = pd.DataFrame({"unique_id": "A", "ds": MONTHS[:3], "y": 10})
    plan = pd.DataFrame({"unique_id": "A", "ds": MONTHS[1:3] - pd.Timedelta(days=1), "P": 12})
    with pytest.raises(EvaluationError, match=r'No actual has the date .*freq="MS"'):
        sum_up(plan, sales, spec, absent="zero")
    summed = sum_up(plan, sales, spec, absent="zero", freq="MS")
    assert HierarchicalEvaluation(["mae"]).evaluate(*summed)["P"].iloc[0] == 2


@pytest.mark.advice("totals_outside_spec")
def test_totals_outside_the_spec_get_the_spec_that_scores_them():
    frame = rows("y", "N,a,1,1 S,a,1,2 __total,a,1,3").assign(P=[1, 2, 9])
    with warns(r"pass spec=\[\[\], \['region'\], \['region', 'store'\], \['store'\]\]"):
        sum_up(frame, None, SPEC)
    Y_hat_df = sum_up(frame, None, [[], ["region"], SPEC, ["store"]])[0]
    assert Y_hat_df.set_index("unique_id").loc["a", ["y", "P"]].tolist() == [3, 9]


@pytest.mark.advice("supplied_totals_replaced")
def test_a_given_total_is_scored_once_it_is_forecast():
    sales = rows("y", "N,a,1,1 N,__total,1,50")
    with warns("forecast those totals too"):
        sum_up(rows("P", "N,a,1,3"), sales, SPEC)
    assert sum_up(rows("P", "N,a,1,3 N,__total,1,40"), sales, SPEC)[1]["y"].tolist() == [1, 50, 1]


@pytest.mark.advice("target_overridden", "columns_not_summed")
def test_a_stale_target_and_numbers_as_text_are_mended_as_advised():
    plan, sales = rows("P", "N,a,1,3 N,b,1,3"), rows("y", "N,a,1,1 N,b,1,1")
    with warns("Drop that column"):
        sum_up(plan.assign(y=9), sales, SPEC)
    with warns("left out of the sums: 'Q'.*column of numbers"):
        sum_up(plan.assign(Q="2.5"), sales, SPEC)
    summed = sum_up(plan.assign(Q=2.5), sales, SPEC)
    assert (totals(summed), totals(summed, "Q")) == ([2], [5])


@pytest.mark.advice("partial_periods_dropped", "partial_periods_kept", "actuals_straddle_months")
def test_periods_that_the_actuals_do_not_fit_are_mended_as_advised():
    plan = pd.DataFrame({"unique_id": ["A", "B"], "ds": MONTHS[1], "P": 1.0})
    whole = daily("2024-01-01", "2024-02-29")
    with warns("Pass actuals that cover them"):
        sum_up(plan[:1], whole[:-1], freq="MS")
    with warns("Pass daily actuals"):
        sum_up(plan[:1], whole[::7], freq="MS")
    assert sum_up(plan[:1], whole, freq="MS")[1]["y"].tolist() == [31, 29]
    launched = pd.concat([whole, whole[-9:].assign(unique_id="B")])
    with warns('If that is right, pass absent="zero"'):
        sum_up(plan, launched, "unique_id", freq="MS")
    assert totals(sum_up(plan, launched, "unique_id", freq="MS", absent="zero")) == [31, 38]


@pytest.mark.parametrize(
    ("days", "last"),
    [
        (pd.date_range("2024-01-01", "2024-03-30"), 1),
        # March ends on a Sunday.
        (pd.bdate_range("2024-01-01", "2024-03-29"), 2),
        (pd.bdate_range("2024-01-01", "2024-03-28"), 1),
        (pd.to_datetime([f"2024-0{m}-{d}" for m in (1, 2, 3) for d in (11, 17, 25)]), 2),
        (pd.to_datetime([f"2024-0{m}-{d}" for m in (1, 2, 3) for d in (11, 17, 25)])[:-1], 1),
        (pd.to_datetime(["2024-01-31", "2024-02-29", "2024-03-31"]), 2),
    ],
)
def test_a_last_month_is_complete_if_it_goes_as_far_as_the_others(days, last):
    times, months = (each.to_numpy("M8[us]").astype(np.int64) for each in (days, MONTHS))
    assert complete_periods(times, dated_periods("MS", months, ZONELESS)) == (0, last)


def test_mostly_empty_series_are_summed_as_pandas_sums_them():
    rng = np.random.default_rng(0)
    sales = pd.DataFrame(rng.integers(0, [3, 400, 900, 9], (700, 4)), columns=[*SPEC, "ds", "y"])
    sales["region"] = sales["store"] % 3 + 1000
    plan = sales.drop_duplicates([*SPEC, "ds"]).rename(columns={"y": "P"})
    with quiet():
        Y_df = sum_up(plan, sales, SPEC)[1]
    expected = sales.groupby(["region", "ds"])["y"].sum()
    assert Y_df.loc[Y_df["unique_id"].str.len() == 4, "y"].tolist() == close(expected.tolist())


def test_a_target_beside_the_forecasts_does_not_hide_a_renamed_region():
    plan = rows("P", "S,a,1,3 North,b,1,2").assign(y=3)
    with warns(r"\('North', 'b'\) where the actuals have \('Nord', 'b'\)"):
        sum_up(plan, rows("y", "S,a,1,3 Nord,b,1,3"), SPEC, absent="zero")


def test_samples_drawn_for_each_series_apart_never_add_up():
    frame = rows("y", "N,a,1,1 N,b,1,2").assign(**{"M": 2, "M-sample-0": 1, "M-marginal": True})
    with (
        warns("joint_samples has no effect"),
        warns(r"have no 'M-sample-0'.* bottom level only\.$"),
    ):
        Y_hat_df = sum_up(frame, None, ["store"], joint_samples=True)[0]
    assert Y_hat_df["M-sample-0"].tolist() == close([np.nan, 1, 1])
    assert "M-marginal" in Y_hat_df


def test_an_export_that_is_stacked_twice_warns_and_sales_of_single_units_do_not():
    rng = np.random.default_rng(0)
    plan = pd.DataFrame({"unique_id": ["A"], "ds": MONTHS[0], "P": 1})
    days = daily("2024-01-01", "2024-01-31", y=rng.poisson(5, 31))
    with warns("look restated"):
        sum_up(plan, pd.concat([days, days]), freq="MS")
    units = days.loc[days.index.repeat(1 + days["y"] // 4)].assign(y=1)
    units["shipped"] = units["ds"] + pd.to_timedelta(np.arange(len(units)), "s")
    assert sum_up(plan, units, freq="MS")[1]["y"].tolist() == [len(units)]


def test_snapshots_that_do_not_overlap_are_not_summed_as_one_window_in_silence():
    frame = pd.DataFrame({"sku": "A", "ds": MONTHS[:2], "snapshot": MONTHS[:2], "y": 1, "P": 2})
    with warns("'snapshot' shows that a series has several windows"):
        sum_up(frame, None, "sku")


def test_like_orders_that_fall_on_one_day_by_chance_give_no_warning():
    rng = np.random.default_rng(0)
    sku, day = rng.integers(0, [40, 182], (1_000, 2)).T
    orders = pd.DataFrame({"sku": sku, "ds": MONTHS[0] + pd.to_timedelta(day, "D"), "y": 10 + day})
    plan = pd.DataFrame({"sku": range(40), "ds": MONTHS[2], "P": 1})
    summed = sum_up(plan, orders, "sku", freq="MS", absent="zero")
    assert totals(summed)[2] == orders.loc[orders["ds"].dt.month == 3, "y"].sum()


@pytest.mark.parametrize("freq", [None, "MS"])
@pytest.mark.parametrize("layout", ["units", "units on offer", "stores", "new store", "exported"])
def test_ordinary_transactions_are_not_taken_for_restated_actuals(layout, freq):
    rng = np.random.default_rng(0)
    days = pd.concat(daily("2024-01-01", "2024-03-31", unique_id=sku) for sku in "ABCDE")
    days = days.reset_index(drop=True)
    units = days.loc[days.index.repeat(1 + rng.poisson(1, len(days)))].assign(y=2.99)
    stores = pd.concat([days] * 3).assign(y=rng.poisson(100, 3 * len(days)))
    sales = {
        "units": units,
        "units on offer": units.assign(y=np.where(units["ds"].dt.day < 8, 2.49, 2.99)),
        "stores": stores,
        "new store": pd.concat([stores[: len(days)], days[days["ds"] >= MONTHS[1]].assign(y=99)]),
        "exported": units.assign(snapshot=MONTHS[3], origin="web"),
    }[layout]
    march = sales[sales["ds"] >= MONTHS[2]]
    plan = (march.assign(ds=MONTHS[2]) if freq else march).groupby(["unique_id", "ds"])["y"].sum()
    summed = sum_up(plan.reset_index(name="P"), sales, "unique_id", freq=freq)
    assert sum(totals(summed)) == close(sales["y"].sum())


@pytest.mark.parametrize("repeated", ["one item's file", "revised figures"])
def test_actuals_that_are_restated_for_only_some_items_warn(repeated):
    sales = pd.DataFrame({"sku": np.repeat(list("ABCDEFGH"), 6), "ds": np.tile(MONTHS[:6], 8)})
    sales["y"] = np.tile([80, 120, 90, 130, 100, 70], 8)
    again = sales[:6] if repeated == "one item's file" else sales[4:20:6].assign(y=98)
    with warns("look restated"):
        sum_up(sales.rename(columns={"y": "P"}), pd.concat([sales, again]), "sku")


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("N,a,1,10 N,b,1,20 N,Total,1,7", [37]),
        ("N,a,1,10 N,All,1,7", [17]),
        ("N,a,1,1 N,All,1,1 N,a,2,3 N,All,2,0", [2, 3]),
    ],
)
def test_a_store_that_is_called_total_is_summed_like_any_other(text, total):
    frame = rows("y", text)
    assert totals(sum_up(frame.assign(P=1).drop(columns="y"), frame, SPEC)) == total


@pytest.mark.advice("total_summed")
def test_a_total_that_exceeds_its_parts_is_summed_with_a_warning_until_it_is_marked():
    frame = rows("y", "N,a,1,10 N,b,1,20 N,Total,1,50").assign(P=1)
    with warns("'Total' in column 'store'.*not the sums.*'__total'"):
        assert totals(sum_up(frame, None, SPEC)) == [80]
    assert totals(sum_up(frame.replace("Total", "__total"), None, SPEC)) == [30]


def test_a_subtotal_covers_a_product_with_total_in_its_name():
    frame = rows("y", "N,a,1,10 N,Total-care,1,20 N,Total,1,30").assign(P=1)
    with warns("Rows with 'Total' in column"):
        assert totals(sum_up(frame, None, SPEC)) == [30]


@pytest.mark.parametrize(
    ("plan", "sales"),
    [
        ("N,flop,2,5 N,flop,3,5", "N,new,2,5 N,new,3,5"),
        ("E,old,2,5 E,old,3,5", "E,old,1,5 W,new,3,5"),
        ("N,delayed,3,5", "N,unplanned,1,5 N,unplanned,2,5"),
    ],
)
def test_a_launch_is_not_taken_for_a_renamed_series(plan, sales):
    frames = rows("P", f"N,a,2,9 N,a,3,9 {plan}"), rows("y", f"N,a,1,9 N,a,2,9 N,a,3,9 {sales}")
    assert sum(totals(sum_up(*frames, SPEC, absent="zero"))) == 37


def test_a_grand_total_with_a_filler_below_it_is_not_added_to_its_parts():
    frame = rows("y", "N,a,1,10 S,b,1,20 Total,-,1,30").assign(P=1)
    with warns("Rows with 'Total' in column 'region' are read as totals"), warns("left out"):
        assert totals(sum_up(frame, None, SPEC)) == [30]


@pytest.mark.advice("sum_among_labels")
def test_a_national_row_among_the_states_is_pointed_out():
    states = pd.DataFrame({"AL": [1, 5, 2], "AK": [2, 2, 9], "CA": [4, 8, 8]})
    frame = states.assign(US=[7, 15, 19]).reset_index(names="ds").melt("ds", None, "location", "y")
    with warns("'US' in column 'location' equals the sum of the others.*'__total'"):
        sum_up(frame.assign(P=1), None, "location")
    assert totals(sum_up(frame.replace("US", "__total").assign(P=1), None, "location")) == [
        7,
        15,
        19,
    ]


@pytest.mark.parametrize("index", ["__index_level_0__", "Unnamed: 0"])
def test_a_saved_index_does_not_split_the_series(index):
    plan, sales = rows("P", "N,a,1,9"), rows("y", "N,a,1,2 N,a,1,7")
    with quiet():
        summed = sum_up(plan.assign(**{index: 5}), sales.assign(**{index: [0, 1]}), SPEC)
    assert (totals(summed), totals(summed, "P")) == ([9], [9])
