"""An item master, prices, and the labels and weights that sums inherit. Values are by hand."""

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, to_pandas, warns

from hiereval import EvaluationError, HierarchicalEvaluation, sum_up
from hiereval.diagnostics import collect_diagnostics

SPEC = ["category", "sku"]
ITEMS = pd.DataFrame({"category": ["T", "J", "J"], "sku": list("ABC"), "price": [1, 100, None]})
PLAN = pd.DataFrame({"sku": ["A", "B"], "ds": 1, "P": [120, 5]})
SALES = pd.DataFrame({"sku": ["A", "B"], "ds": 1, "y": [100, 10]})
every_kind = pytest.mark.parametrize("kind", KINDS)


def by_id(frame, column):
    return to_pandas(frame).set_index("unique_id")[column].to_dict()


@every_kind
def test_prices_put_every_level_in_money(kind):
    plan, sales, items = (as_kind(frame, kind) for frame in (PLAN, SALES, ITEMS))
    Y_hat_df, Y_df, tags = sum_up(plan, sales, SPEC, items=items, price="price")
    assert by_id(Y_hat_df, "P") == {"Total": 620, "J": 500, "T": 120, "J/B": 500, "T/A": 120}
    table = to_pandas(HierarchicalEvaluation(["pbias"]).evaluate(Y_hat_df, Y_df, tags))
    assert table["P"].tolist()[:3] == close([(620 - 1100) / 1100] * 3)


@every_kind
def test_the_master_overwrites_a_former_category_and_price_and_the_changes_are_counted(kind):
    plan = as_kind(PLAN.assign(category="T", price=[1, 99]), kind)
    sales = as_kind(SALES.assign(category=pd.Series([None, "J"], dtype=object)), kind)
    with collect_diagnostics() as record:
        Y_hat_df = sum_up(plan, sales, ["category"], items=ITEMS, price="price")[0]
    assert list(to_pandas(Y_hat_df)) == ["unique_id", "ds", "P"]
    assert by_id(Y_hat_df, "P") == {"Total": 620, "J": 500, "T": 120}
    changes = [d for d in record if d.reason == "changed_by_items"]
    assert [(d.count, d.total) for d in changes] == [(1, 2), (1, 2)]
    assert "'B' from 'T' to 'J'" in changes[0].fact


def test_an_item_may_need_two_columns_and_its_description_is_no_key():
    keys = {"store": [1, 2, 2], "sku": list("AAB")}
    items = pd.DataFrame(keys | {"region": list("NSS"), "text": list("xyz"), "price": [1, 2, 3]})
    rows = pd.DataFrame(keys | {"region": "N", "text": "old", "ds": 1, "y": 10, "P": 1})
    spec = ["region", "store", "sku"]
    Y_df = sum_up(rows.astype({"store": str}), None, spec, items=items, price="price")[1]
    assert by_id(Y_df, "y").items() >= {"N": 10, "S": 50, "S/2/B": 30}.items()


def test_an_unknown_item_is_not_taken_for_the_only_one_of_its_store():
    items = pd.DataFrame({"store": ["S1", "S2"], "sku": "A"})
    rows = pd.DataFrame({"store": ["S1", "S2"], "sku": ["A", "B"], "ds": 1, "y": 1, "P": 1})
    with pytest.raises(EvaluationError, match=r"items has no row for \('S2', 'B'\)"):
        sum_up(rows, None, ["store", "sku"], items=items)


def test_frames_may_be_finer_than_the_master_and_use_different_codes():
    plan = pd.concat(PLAN.assign(store=store) for store in ("S1", "S2"))
    sales = pd.DataFrame({"ean": [7, 8, 7, 8], "store": ["S1"] * 2 + ["S2"] * 2, "ds": 1, "y": 1})
    items = ITEMS.assign(ean=[7, 8, 9]).set_index("sku")
    Y_df = sum_up(plan, sales, ["store", "category"], items=items, price="price")[1]
    assert by_id(Y_df, "y").items() >= {"Total": 202, "S1": 101, "S2/J": 100}.items()


def test_ids_with_no_hierarchy_are_priced_with_their_quantiles():
    ids = {"sku": "unique_id"}
    rows = PLAN.merge(SALES).assign(**{"P-hi-80": [130, 6], "P-lo-80": 0}).rename(columns=ids)
    Y_hat_df, _, tags = sum_up(rows, None, items=ITEMS.rename(columns=ids), price="price")
    assert (by_id(Y_hat_df, "P-hi-80"), by_id(Y_hat_df, "y")["B"]) == ({"A": 130, "B": 600}, 1000)
    assert tags is None


@pytest.mark.advice("zero_price")
def test_a_price_of_zero_is_pointed_out():
    with warns("a price of 0 for 'B'"):
        sum_up(PLAN, SALES, SPEC, items=ITEMS.assign(price=[1, 0, 0]), price="price")
    Y_df = sum_up(PLAN, SALES, SPEC, items=ITEMS.assign(price=[1, 2, 0]), price="price")[1]
    assert by_id(Y_df, "y")["Total"] == 120


@pytest.mark.parametrize(
    ("items", "message"),
    [
        (ITEMS[:1], "items has no row for 'B'"),
        (ITEMS.assign(price=[1, None, 1]), "no price for 'B'"),
        (ITEMS.assign(price=[-1, 1, 1]), "no price for 'A'"),
        (ITEMS.assign(price="1 EUR"), "Convert it to numbers"),
        (ITEMS.assign(category=["T", None, None]), "no 'category' for 'B'"),
        (ITEMS.assign(sku=list("ABB")), "several rows for 'B'"),
        (ITEMS.assign(sku=["A", "b ", "C"]), "In items, the id 'b ' cannot match 'B' in forecasts"),
        (ITEMS.rename(columns={"price": "prices"}), "Did you mean 'prices'"),
        (ITEMS.rename(columns={"sku": "code"}), "no column by which to join"),
        (None, "price names a column of items"),
        ({"A": 1}, "items is a dict"),
    ],
)
def test_a_master_that_does_not_fit_is_refused(items, message):
    with pytest.raises(EvaluationError, match=message):
        sum_up(PLAN, SALES, SPEC, items=items, price="price")


ROWS = pd.DataFrame(
    {"sku": list("AABB"), "ds": [1, 2, 1, 2], "y": 10, "P": [11, 12, 10, 11], "w": [3, 1, 3, 1]}
).assign(promo=["no", "yes"] * 2)


@every_kind
@pytest.mark.parametrize("holder", [0, 1])
def test_a_total_inherits_the_label_and_the_weight_of_its_parts(kind, holder):
    frames = [ROWS[["sku", "ds", name]] for name in ("P", "y")]
    frames[holder] = frames[holder].join(ROWS[["promo", "w"]])
    frames = [as_kind(frame[::-1], kind) for frame in frames]
    summed = sum_up(*frames, ["sku"], group_cols=["promo"], weight_col="w")
    total = to_pandas(summed[holder])[:2]
    assert total[["unique_id", "promo", "w"]].to_numpy().tolist() == [
        ["Total", "no", 3],
        ["Total", "yes", 1],
    ]
    assert total.iloc[:, 2].tolist() == [[21, 23], [20, 20]][holder]


@every_kind
def test_a_row_of_zeros_takes_the_value_of_its_time_and_a_null_is_a_value(kind):
    plan = ROWS.drop(columns="y").assign(promo=pd.Series([None, "yes"] * 2, dtype=object))[:3]
    frames = (as_kind(frame, kind) for frame in (plan, ROWS[["sku", "ds", "y"]]))
    Y_hat_df = to_pandas(
        sum_up(*frames, "sku", absent="zero", group_cols="promo", weight_col="w")[0]
    )
    assert Y_hat_df.iloc[-1].tolist() == ["B", 2, 0, "yes", 1]
    assert Y_hat_df["promo"].isna().tolist() == [True, False] * 3


def test_parts_or_days_that_differ_in_a_label_or_a_weight_are_refused():
    with pytest.raises(EvaluationError, match=r"'w' of forecasts differs .* \('Total', 2\)"):
        sum_up(ROWS.assign(w=[3, 1, 3, 2]), None, ["sku"], weight_col="w")
    days = pd.DataFrame({"unique_id": "A", "ds": pd.date_range("2024-01-01", periods=14), "y": 1})
    plan = days[::7].rename(columns={"y": "P"})
    weeks = days.assign(promo=np.arange(14) // 7)
    assert sum_up(plan, weeks, freq="W", group_cols="promo")[1]["promo"].tolist() == [0, 1]
    with pytest.raises(EvaluationError, match=r"'promo' of actuals differs .* 2024-01-08"):
        sum_up(plan, days.assign(promo=np.arange(14) // 8), freq="W", group_cols="promo")
    with pytest.raises(EvaluationError, match="Did you mean 'promo'"):
        sum_up(ROWS, None, ["sku"], group_cols="promos")
