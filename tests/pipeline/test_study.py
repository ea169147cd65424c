"""A planner's files, in the layouts that they are kept in. Expected values are by hand."""

import re
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from command_line import command, refusal, table_of, write
from helpers import close

BOTTOM = """region,store,sku,month,actual,forecast
    N,S1,A,2024-01,10,12  N,S1,A,2024-02,10,9  N,S1,B,2024-01,20,18  N,S1,B,2024-02,20,23
    S,S2,A,2024-01,5,6  S,S2,A,2024-02,5,6"""
NAMES = "--time-col month --target-col actual"
SALES = "unique_id,ds,y  A,2024-01,10  A,2024-02,11"
ONE_MODEL = "unique_id,ds,stat  A,2024-01,12  A,2024-02,12"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def mae(line, key="level", warning=None):
    """Each model's MAE by a key column, from a run that gives just the warning expected."""
    result = command(f"{line} --metric mae")
    table = table_of(result).set_index(key).select_dtypes("float")
    warnings = [line for line in result.stderr.splitlines() if line.startswith("Warning")]
    assert [str(warning) in line for line in warnings] == [True] * bool(warning), warnings
    return table.to_dict()


def test_bottom_rows_are_summed_to_every_level():
    write(bottom=BOTTOM)
    assert mae(f"bottom.csv --hierarchy Region,STORE,sku {NAMES}")["forecast"] == close(
        {
            "Total": 2,
            "Region": 1,
            "Region/STORE": 1,
            "Region/STORE/sku": 5 / 3,
            "Overall": 11 / 8,
        }
    )


def test_a_repeated_hierarchy_is_crossed():
    write(bottom=BOTTOM)
    scores = mae(f"bottom.csv --hierarchy region,store --hierarchy sku {NAMES}")["forecast"]
    assert set(scores) == {
        *("Total", "region", "region/store", "sku", "region/sku", "region/store/sku", "Overall")
    }
    assert scores["sku"] == (1.5 + 2.5) / 2


def test_crossed_groupings_may_use_the_same_codes():
    write(plan="store,item,ds,y,fc  1,1,1,10,11  1,2,1,10,12  2,1,1,10,14")
    scores = mae("plan.csv --hierarchy store --hierarchy item --by series", "unique_id")["fc"]
    assert (scores["store=1"], scores["item=1"], scores["store=2/item=1"]) == (3, 5, 4)


def test_transactions_are_added_up_and_absent_sales_are_zeros_on_request():
    write(
        plan="store,ds,fc  A,2024-02,10  B,2024-02,3",
        sales="store,ds,y  A,2024-01,9  B,2024-01,2  A,2024-02,4  A,2024-02,5",
    )
    line = "plan.csv --actuals sales.csv --hierarchy store"
    assert "--absent zero" in refusal(command(line))
    assert mae(f"{line} --absent zero")["fc"] == close({"Total": 4, "store": 2, "Overall": 8 / 3})


def test_a_training_file_is_summed_too():
    write(
        plan="store,ds,y,fc  A,3,10,11  B,3,10,15",
        past="store,ds,y  A,1,1  A,2,2  B,1,5  B,2,7",
    )
    table = table_of(command("plan.csv --train past.csv --hierarchy store --metric mase"))
    assert table["fc"].tolist()[:2] == close([6 / 3, (1 / 1 + 5 / 2) / 2])


def test_a_column_for_each_period():
    write(plan="unique_id,Jan 2024,Feb 2024  A,12,12", wide="unique_id,2024-01,2024-02  A,10,11")
    write(sales=SALES)
    for actuals in ("sales.csv", "wide.csv"):
        assert mae(f"plan.csv --actuals {actuals}") == {"plan": {"Overall": 1.5}}
    assert mae("plan.csv --actuals sales.csv --model PLAN") == {"plan": {"Overall": 1.5}}


def test_periods_across_a_hierarchy_with_a_row_for_each_model():
    write(
        plan="""store,version,2024-01,2024-02
            A,stat,12,12  A,final,10,10  B,stat,3,3  B,final,1,1""",
        sales="store,2024-01,2024-02  A,10,11  B,1,1",
    )
    scores = mae("plan.csv --actuals sales.csv --hierarchy store --model-col version")
    assert (scores["stat"]["Total"], scores["final"]["Total"]) == (3.5, 0.5)


def test_a_row_for_each_model():
    write(
        plan="""unique_id,ds,model,forecast,y
            A,2024-01,stat,12,10  A,2024-01,planner,11,10
            A,2024-02,stat,12,10  A,2024-02,planner,11,10"""
    )
    expected = {"stat": {"Overall": 2}, "planner": {"Overall": 1}}
    assert mae("plan.csv --model-col model") == expected
    assert mae("plan.csv --model-col MODEL --value-col Forecast") == expected
    assert mae("plan.csv --model-col model --model Stat") == {"stat": {"Overall": 2}}
    assert "--model-col" in refusal(command("plan.csv"))


def test_a_lag_becomes_a_horizon():
    write(sales=SALES, plan="unique_id,ds,lag,fc  A,2024-01,0,12  A,2024-02,0,12  A,2024-02,1,15")
    line = "plan.csv --actuals sales.csv --lag-col lag --by horizon"
    assert "--first-lag" in refusal(command(line))
    assert mae(f"{line} --first-lag 0", "horizon") == {"fc": {1: 1.5, 2: 4}}


def test_several_files_and_a_lone_column_takes_its_files_name():
    write(sales=SALES, ets=ONE_MODEL, theta="unique_id,ds,stat  A,2024-02,11  A,2024-01,11")
    write(pair="unique_id,ds,low,high  A,2024-01,0,20  A,2024-02,0,20")
    scores = mae("ets.csv theta.csv pair.csv --actuals sales.csv")
    assert {model: own["Overall"] for model, own in scores.items()} == {
        "ets": 1.5,
        "theta": 0.5,
        "low": 10.5,
        "high": 9.5,
    }


def test_files_of_one_name_are_told_apart_by_their_folders():
    for name in ("old", "new"):
        Path(name).mkdir()
    write(**{"sales": SALES, "old/plan": ONE_MODEL, "new/plan": ONE_MODEL})
    assert list(mae("old/plan.csv new/plan.csv --actuals sales.csv")) == ["old/plan", "new/plan"]


@pytest.mark.parametrize("mark", ["<aggregated>", "__total"])
@pytest.mark.parametrize("key", ["--id-col", "--hierarchy"])
def test_a_total_that_was_forecast_is_scored_as_it_stands(mark, key):
    write(
        fable=f"""State,.model,Quarter,Trips,.mean
            {mark},ets,2016 Q1,"N(100, 25)",100  {mark},ets,2016 Q2,"N(101, 25)",101
            NSW,ets,2016 Q1,"N(50, 9)",50  NSW,ets,2016 Q2,"N(51, 9)",51""",
        trips=f"""State,Quarter,Trips
            {mark},2016 Q1,99  {mark},2016 Q2,99  NSW,2016 Q1,48  NSW,2016 Q2,48""",
    )
    options = "--time-col Quarter --target-col Trips --model-col .model --value-col .mean"
    assert mae(f"fable.csv --actuals trips.csv {key} State {options}") == {
        "ets": {"Total": 1.5, "State": 2.5, "Overall": 2}
    }


def test_totals_are_never_added_to_their_parts():
    write(
        plan="""region,store,ds,fc
            N,A,1,11  N,B,1,12  S,C,1,13  N,__total,1,30  __total,__total,1,31""",
        sales="region,store,ds,y  N,A,1,10  N,B,1,10  S,C,1,10",
    )
    line = "plan.csv --actuals sales.csv --hierarchy region,store --by series"
    assert mae(line, "unique_id")["fc"] == {
        "Total": 1,
        "N": 10,
        "S": 3,
        "N/A": 1,
        "N/B": 2,
        "S/C": 3,
    }


def test_a_spreadsheets_subtotals_are_read_as_totals_with_a_warning():
    write(plan="region,store,ds,y,fc  N,A,1,10,11  N,B,1,10,12  N,Total,1,20,23")
    scores = mae("plan.csv --hierarchy region,store", warning="'Total'")["fc"]
    assert (scores["Total"], scores["region"], scores["region/store"]) == (3, 3, 1.5)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("a,2023-12,100", "'a', which are not used for 'A'"),
        ("C,2024-01,500  C,2024-02,600", "'C'. They hold 98.1%"),
        ("C,2023-12,500  C,2024-01,0", None),
    ],
)
def test_actuals_that_go_unused_are_pointed_out(rows, warning):
    write(plan=ONE_MODEL, sales=f"{SALES}  {rows}")
    assert mae("plan.csv --actuals sales.csv", warning=warning) == {"stat": {"Overall": 1.5}}


@pytest.mark.parametrize(
    ("name", "times", "warning"),
    [("Total", 1, "'Total'"), ("UK total", 1, "'UK total'"), ("UK", 3, "'UK'"), ("C", 1, None)],
)
def test_a_total_among_the_series_is_pointed_out(name, times, warning):
    rows = [f"A,{t},{t},0  B,{t},5,0  {name},{t},{t + 5},0" for t in range(1, times + 1)]
    write(plan="  ".join(["unique_id,ds,y,fc", *rows]))
    mae("plan.csv", warning=warning)


def test_other_key_names_give_the_files_columns_and_the_options():
    write(bottom=BOTTOM)
    message = refusal(command("bottom.csv"))
    for word in ("'region'", "'month'", "--id-col", "--time-col", "--hierarchy"):
        assert word in message


def test_a_hierarchy_leads_with_the_pooled_wape_and_pbias():
    write(bottom=BOTTOM)
    table = table_of(command(f"bottom.csv --hierarchy region,store,sku {NAMES}"))
    items = table[table["level"] == "region/store/sku"]
    assert items["metric"].tolist() == ["wape-pooled", "pbias", "mae", "rmse"]
    assert items["forecast"].tolist()[:3] == close([10 / 70, 4 / 70, 5 / 3])
    assert table["level"].tolist()[:5] == [*["Total"] * 4, "region"]


def test_daily_sales_are_summed_to_the_months_forecast():
    write(plan="unique_id,ds,fc  A,2024-01,312  A,2024-02,290")
    days = pd.date_range("2024-01-01", "2024-03-10")
    pd.DataFrame({"unique_id": "A", "ds": days, "y": 10}).to_csv("sales.csv", index=False)
    for period in ("MS", "month"):
        assert mae(f"plan.csv --actuals sales.csv --sum-to {period}") == {"fc": {"Overall": 1}}
    assert "--sum-to" in command("plan.csv --actuals sales.csv").stderr


def test_a_row_for_each_quantile():
    write(hub="unique_id,ds,q,value,y  A,1,0.1,6,10  A,1,0.5,11,10  A,1,0.9,14,10")
    table = table_of(command("hub.csv --quantile-col q --metric mae,mqloss"))
    assert table.iloc[:, -1].tolist() == close([1, 0.4])


def test_bare_quantile_columns_belong_to_the_files_model():
    write(
        sales=SALES, ag="unique_id,ds,mean,0.1,0.5,0.9  A,2024-01,11,8,11,14  A,2024-02,11,8,11,14"
    )
    table = table_of(command("ag.csv --actuals sales.csv")).set_index("metric")
    assert list(table) == ["level", "ag"]
    assert table["ag"][["mae", "coverage_level80"]].tolist() == [0.5, 1]


def test_segments_and_weights_may_go_by_a_column_of_the_hierarchy():
    write(bottom=BOTTOM, abc="sku,class  A,fast  B,slow")
    write(value="id,weight  N/S1/A,1  N/S1/B,2  S/S2/A,1")
    line = f"bottom.csv --hierarchy region,store,sku {NAMES} --metric mae"
    table = table_of(command(f"{line} --segments abc.csv"))
    items = table[table["level"] == "region/store/sku"].set_index("segment")["forecast"]
    assert (items["fast"], items["slow"]) == (1.25, 2.5)
    table = table_of(command(f"{line} --weights value.csv")).set_index("level")["forecast"]
    assert table["region/store/sku"] == (1.5 + 2 * 2.5 + 1) / 4


def test_a_weight_by_item_goes_to_each_store_and_is_summed_upwards():
    write(
        plan="store,sku,ds,y,fc  N,A,1,9,10  N,B,1,9,11  S,A,1,9,17", price="sku,weight  A,1  B,3"
    )
    scores = mae("plan.csv --hierarchy store,sku --weights price.csv")["fc"]
    assert scores["store/sku"] == close((1 * 1 + 3 * 2 + 1 * 8) / 5)
    assert scores["store"] == close((4 * 3 + 1 * 8) / 5)


def test_a_price_beside_the_value_column_is_no_model():
    write(plan="unique_id,ds,model,price,units,y  A,1,stat,5.5,12,10  A,1,final,5.5,11,10")
    assert list(mae("plan.csv --model-col model --value-col units")) == ["stat", "final"]


def test_a_row_for_each_sample_is_summed_if_the_samples_are_joint():
    write(plan="store,ds,Draw,value,y  A,1,1,8,10  A,1,2,12,10  B,1,1,6,5  B,1,2,4,5")
    line = "plan.csv --hierarchy store --sample-col draw --joint-samples --metric crps"
    # Samples at y - d and y + d have a CRPS of d / 2. Their sums are 14 and 16.
    assert table_of(command(line))["plan"].tolist()[:2] == close([0.5, 0.75])


def test_a_group_spelled_in_two_ways_is_pointed_out():
    write(plan="region,store,ds,y,fc  North,A,1,10,11  north,B,1,10,12")
    mae("plan.csv --hierarchy region,store", warning="'North', 'north'")


def test_ids_that_differ_in_where_their_numbers_part_are_no_twins():
    write(plan="unique_id,ds,fc  1_11,2,3", sales="unique_id,ds,y  1_11,2,4  11_1,1,9")
    assert mae("plan.csv --actuals sales.csv") == {"fc": {"Overall": 1}}


def test_a_sheet_for_each_region_and_a_folder_of_parts():
    with pd.ExcelWriter("plan.xlsx", engine="xlsxwriter") as book:
        for region, units in (("N", 12), ("S", 7)):
            sheet = pd.DataFrame({"sku": ["007"], "Jan 2024": units})
            sheet.to_excel(book, sheet_name=region, index=False)
    for region in "NS":
        Path(f"sales/sheet={region}").mkdir(parents=True)
        part = pl.DataFrame({"sku": "007", "ds": "2024-01-01", "y": 10})
        part.write_parquet(f"sales/sheet={region}/part-0.parquet")
    line = "plan.xlsx --sheet N --sheet S --actuals sales --hierarchy sheet,sku --by series"
    assert mae(line, "unique_id")["plan"] == {"Total": 1, "N": 2, "S": 3, "N/007": 2, "S/007": 3}


SAVED_AS = {
    "semicolons": lambda text: text.replace(",", ";").replace(".5", ",5").encode(),
    "utf-16 and tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "title and gaps": lambda text: ("Plan 2024\n\n" + text.replace("\n", "\n\n")).encode(),
    "capitals": lambda text: re.sub("^.*", lambda m: m[0].upper(), text, count=1).encode(),
}


@pytest.mark.parametrize("saved", SAVED_AS)
def test_a_layout_reads_alike_however_it_was_saved(saved):
    write(
        plan="store,model,Jan 2024,Feb 2024  Köln,stat,12.5,12  01,stat,3,3",
        sales="store,ds,y  Köln,2024-01,10  Köln,2024-02,11  01,2024-01,1  01,2024-02,1",
    )
    Path("plan.csv").write_bytes(SAVED_AS[saved](Path("plan.csv").read_text("utf-8")))
    line = "plan.csv --actuals sales.csv --hierarchy store --model-col model --by series"
    assert mae(line, "unique_id") == {"stat": {"Total": 3.75, "Köln": 1.75, "01": 2}}


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("--hierarchy region --tags tags.json", "Keep --hierarchy"),
        ("--hierarchy region,region", "distinct columns"),
        ("--hierarchy region,shop", "'shop'"),
        ("--hierarchy region --actuals bottom.csv --sum-to fortnight", "as --sum-to"),
        ("--first-lag 0", "--lag-col"),
        ("--joint-samples", "--hierarchy"),
    ],
)
def test_a_layout_that_does_not_fit_is_refused(options, advice):
    write(bottom=BOTTOM)
    assert advice in refusal(command(f"bottom.csv {NAMES} {options}"))


def test_rows_for_several_models_are_never_added_up():
    write(plan="store,ds,model,fc  A,1,stat,10  A,1,final,12", sales="store,ds,y  A,1,9")
    assert "--model-col" in refusal(command("plan.csv --actuals sales.csv --hierarchy store"))


@pytest.mark.parametrize(
    ("zone", "hours"),
    [("Europe/Berlin", [24, 23]), ("Asia/Kolkata", [24, 24]), ("America/Lima", [24, 24])],
)
def test_times_with_offsets_have_the_days_of_their_own_clock(zone, hours):
    times = pd.date_range("2024-03-30", periods=sum(hours), freq="60min", tz=zone)
    write(f="unique_id,ds,y,P  " + "  ".join(f"A,{time.isoformat()},1,2" for time in times))
    result = command("f.csv --metric mae --agg-order D --by horizon")
    assert table_of(result)["P"].tolist() == hours * 2
    assert "Warning" not in result.stderr
