"""What planners' exports hold beside their figures. Expected values are by hand."""

import pandas as pd
import pytest
from command_line import command, refusal, run, table_of, write
from helpers import close

# The items miss by 2 and 4, both too high, so the store misses by 6.
PLAN = "store,sku,ds,fc  S,A,2024-01,12  S,B,2024-01,24"
SALES = "store,sku,ds,y  S,A,2024-01,10  S,B,2024-01,20"
SUMMED = "--actuals sales.csv --hierarchy store,sku"
MAE = {"Total": 6, "store": 6, "store/sku": 3, "Overall": 4.5}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(plan=PLAN, sales=SALES)


def mae(line, model="fc", warning=None, key="level"):
    """One model's MAE, from a run that gives no other warning than the one expected."""
    result = command(f"{line} --metric mae")
    table = table_of(result)
    warnings = [line for line in result.stderr.splitlines() if line.startswith("Warning")]
    assert {str(warning) in line for line in warnings} == ({True} if warning else set()), warnings
    return table.set_index(key)[model].to_dict()


def workbook(**sheets):
    with pd.ExcelWriter("plan.xlsx") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)


def test_a_comment_a_price_a_total_and_a_footer_beside_periods():
    write(
        fc="""store,sku,price,2024-01,Total,comment  S,A,1.5,12,12,promotion  S,B,2.5,24,24,
        Applied filters: none"""
    )
    assert mae(f"fc.csv {SUMMED}") == MAE


def test_the_labels_of_an_outline_are_filled_down_and_a_stray_blank_is_not():
    write(plan="store,sku,ds,y,fc  S,A,1,10,12  ,,2,10,12  ,B,1,20,24  ,,2,20,24  T,A,1,5,5")
    assert mae("plan.csv --hierarchy store,sku --by series", key="unique_id")["S"] == 6
    write(plan="store,sku,ds,y,fc  S,A,1,10,12  S,B,1,10,12  ,C,1,20,24  ,D,1,20,24")
    assert "'store' is empty" in refusal(command("plan.csv --hierarchy store,sku"))


def test_a_last_row_that_was_cut_short_is_no_footer():
    write(plan=f"{PLAN}  S")
    assert "row 3" in refusal(command(f"plan.csv {SUMMED}"))


def test_text_that_differs_between_the_models_splits_no_row():
    write(
        plan="""store,sku,ds,model,author,value  S,A,2024-01,fc,x,12  S,B,2024-01,fc,x,24
        S,A,2024-01,old,z,0  S,B,2024-01,old,z,0"""
    )
    assert mae(f"plan.csv {SUMMED} --model-col model") == MAE


@pytest.mark.parametrize("word", ["S Total", "All", "Result"])
def test_a_subtotal_under_another_name_is_not_added_to_its_parts(word):
    write(plan=f"{PLAN}  S,{word},2024-01,36", sales=f"{SALES}  S,{word},2024-01,30")
    assert mae(f"plan.csv {SUMMED}", warning="read as totals") == MAE


def test_a_product_with_total_in_its_name_is_a_part():
    write(plan=PLAN.replace("B", "Total care"), sales=SALES.replace("B", "Total care"))
    assert mae(f"plan.csv {SUMMED}") == MAE


def test_item_numbers_below_the_hierarchy_are_parts_and_no_model():
    write(plan="store,sku,ds,y,fc  S,120,1,10,12  S,450,1,20,24")
    assert "sku" not in table_of(command("plan.csv --hierarchy store"))
    assert mae("plan.csv --hierarchy store")["store"] == 6


def test_a_model_that_is_named_after_its_level_is_no_label():
    write(plan=PLAN.replace("fc", "by_store"))
    assert mae(f"plan.csv {SUMMED}", "by_store") == MAE


def test_a_price_is_scored_with_a_warning_unless_the_models_are_named():
    write(plan="unique_id,ds,y,fc,price  A,1,10,12,3")
    assert mae("plan.csv", "price", warning="'price'") == {"Overall": 7}
    assert mae("plan.csv --model price", "price") == {"Overall": 7}


def test_each_file_may_have_its_own_names_for_the_keys():
    write(sales="store,sku,Date,ds,y  S,A,2024-01,x,10  S,B,2024-01,x,20")
    assert mae(f"plan.csv {SUMMED} --time-col actuals=date") == MAE
    write(sales=SALES.replace("ds", "Date"))
    assert "--time-col actuals=NAME" in refusal(command(f"plan.csv {SUMMED}"))


@pytest.mark.parametrize("name", ["y", "actuals=y"])
def test_one_name_for_two_keys_is_refused(name):
    assert "--time-col" in refusal(command(f"plan.csv {SUMMED} --time-col {name}"))


def test_a_blank_in_a_pivot_table_is_zero_on_request():
    write(sales="store,sku,2023-12,2024-01,2024-02  S,A,1,10,1  S,B,1,,1")
    assert mae(f"plan.csv {SUMMED} --absent zero")["store"] == 26


@pytest.mark.parametrize("lags", [("1", "2"), ("Lag 1", "Lag 2")])
def test_a_lag_beside_periods(lags):
    write(
        fc=f"unique_id,lag,2024-01,2024-02  A,{lags[0]},11,11  A,{lags[1]},14,14",
        sales="unique_id,ds,y  A,2024-01,10  A,2024-02,10",
    )
    assert "--lag-col" in refusal(command("fc.csv --actuals sales.csv"))
    line = "fc.csv --actuals sales.csv --lag-col lag --by horizon"
    assert mae(line, key="horizon") == {1: 1, 2: 4}


def test_files_with_no_row_in_common_are_one_table():
    write(a="store,sku,ds,fc  S,A,2024-01,12", b="store,sku,ds,fc  S,B,2024-01,24")
    assert mae(f"a.csv b.csv {SUMMED}") == MAE


def test_sheets_stand_for_the_column_of_the_hierarchy_that_they_lack():
    row = {"store": ["S"], "ds": "2024-01"}
    workbook(A=row | {"fc": 12}, B=row | {"fc": 24})
    assert mae(f"plan.xlsx {SUMMED} --sheet A --sheet B") == MAE


def test_the_names_of_sheets_are_no_model_even_if_they_are_years():
    row = {"unique_id": ["A"], "y": 10, "fc": 12}
    workbook(**{year: row | {"ds": f"{year}-01-01"} for year in ("2023", "2024")})
    result = command("plan.xlsx --sheet 2023 --sheet 2024")
    assert (list(table_of(result)), result.stderr) == (["level", "metric", "fc"], "")


def test_sheets_that_repeat_their_keys_are_offered_as_models():
    rows = {"store": "S", "sku": ["A", "B"]}
    workbook(fc=rows | {"2024-01": [12, 24]}, old=rows | {"2024-01": 0})
    line = f"plan.xlsx {SUMMED} --sheet fc --sheet old"
    assert "If 'sheet' names models" in refusal(command(line))
    assert mae(f"{line} --model-col sheet") == MAE


@pytest.mark.parametrize(
    "weights",
    [
        "SKU,weight  A,3  B,1",
        "Store,SKU,revenue  S,A,3  S,B,1",
        "sku,name,weight  A,x,3  B,y,1",
        "store,sku,name,weight  S,A,x,3  S,B,y,1",
    ],
)
def test_weights_by_columns_of_the_hierarchy_in_any_letter_case(weights):
    write(weights=weights)
    assert mae(f"plan.csv {SUMMED} --weights weights.csv")["store/sku"] == close((3 * 2 + 4) / 4)


@pytest.mark.parametrize("segments", ["SKU,class  A,x  B,z", "store,SKU,class  S,A,x  S,B,z"])
def test_segments_by_columns_of_the_hierarchy_in_any_letter_case(segments):
    write(segments=segments)
    scores = mae(f"plan.csv {SUMMED} --segments segments.csv", key="segment")
    assert (scores["x"], scores["z"]) == (2, 4)


def test_actuals_between_the_forecasts_dates_are_never_taken_for_zeros():
    write(
        plan="store,sku,ds,fc  S,A,2024-01-31,12  S,A,2024-02-29,14",
        sales="store,sku,ds,y  S,A,2024-01-01,10  S,A,2024-02-01,10",
    )
    assert "--sum-to month" in refusal(command(f"plan.csv {SUMMED} --absent zero"))
    assert mae(f"plan.csv {SUMMED} --sum-to month")["Total"] == 3


@pytest.mark.parametrize("times", [("01.12.2023", "01.01.2024"), ("012.2023", "001.2024")])
def test_german_and_sap_months_follow_each_other(times):
    write(plan=f"unique_id,ds,y,fc  A,{times[0]},10,11  A,{times[1]},10,14")
    assert mae("plan.csv --by horizon", key="horizon") == {1: 1, 2: 4}


def test_a_whole_step_keeps_whole_numbers_from_being_weeks():
    write(plan="unique_id,ds,y,fc  A,202451,10,11  A,202452,10,14")
    assert mae("plan.csv --freq 1 --by horizon", key="horizon") == {1: 1, 2: 4}


def daily_sales():
    """January and February: A sells 1 a day, and B 2 a day but for the first of each month."""
    days = pd.date_range("2024-01-01", "2024-02-29")
    a = pd.DataFrame({"store": "S", "sku": "A", "ds": days, "y": 1})
    b = pd.DataFrame({"store": "S", "sku": "B", "ds": days[days.day > 1], "y": 2})
    pd.concat([a, b]).to_csv("sales.csv", index=False)


@pytest.mark.parametrize("february", ["", "  S,A,2024-02,30  S,B,2024-02,58"])
def test_a_monthly_plan_beside_daily_sales_is_told_to_sum_them_before_it_fills_zeros(february):
    write(plan=f"store,sku,ds,fc  S,A,2024-01,32  S,B,2024-01,62{february}")
    daily_sales()
    message = refusal(command(f"plan.csv {SUMMED}"))
    assert 0 < message.find("--sum-to") < message.find("--absent zero")
    # January sold 31 and 60, and February 29 and 56.
    assert mae(f"plan.csv {SUMMED} --sum-to monthly --absent zero")["Total"] == 3


def test_sales_of_the_plans_own_period_are_not_said_to_be_finer():
    write(sales="store,sku,ds,y  S,A,2023-12,9  S,B,2023-12,9  S,A,2024-01,10")
    assert "--sum-to" not in refusal(command(f"plan.csv {SUMMED}"))


@pytest.mark.parametrize(
    ("flag", "name", "advice"),
    [
        ("--output", "page.html", "--report page.html"),
        ("--report", "book.xlsx", "--output"),
        ("--report", "page.pdf", ".html"),
    ],
)
def test_a_page_or_table_under_the_others_extension_warns(tmp_path, flag, name, advice):
    result = run(*f"evaluate plan.csv {SUMMED} {flag} {name}".split())
    assert result.exit_code == 0
    assert advice in result.stderr
    assert (tmp_path / name).exists()


@pytest.mark.advice("series_without_forecast", "total_among_series")
@pytest.mark.parametrize(
    ("forecast", "warning"), [("", "with no forecast"), ("Total,1,39", "looks like a total")]
)
def test_tags_say_what_becomes_of_a_total(forecast, warning):
    write(
        plan=f"unique_id,ds,fc  A,1,12  B,1,24  {forecast}".strip(),
        sales="unique_id,ds,y  A,1,10  B,1,20  Total,1,30",
        tags=f"unique_id,level  A,item  B,item  {'Total,top' if forecast else ''}".strip(),
    )
    mae("plan.csv --actuals sales.csv", warning=warning)
    assert mae("plan.csv --actuals sales.csv --tags tags.csv")["item"] == 3


def test_totals_of_another_level_are_scored_by_the_flags_that_the_warning_gives():
    write(plan="store,sku,ds,y,fc  S,A,1,10,12  T,A,1,20,24  __total,A,1,30,39")
    flags = "--hierarchy store --hierarchy store,sku --hierarchy sku"
    mae("plan.csv --hierarchy store,sku", warning=flags)
    assert mae(f"plan.csv {flags}")["sku"] == 9


def test_a_subtotal_row_takes_no_weight_and_huge_weights_are_summed():
    write(
        plan="store,sku,ds,y,fc  S,A,1,10,12  S,B,1,10,12  S,Total,1,20,24  T,A,1,5,6",
        weights="store,weight  S,1e308  T,1e308",
    )
    scores = mae("plan.csv --hierarchy store,sku --weights weights.csv", warning="read as totals")
    assert scores["store"] == close((2 * 4 + 1) / 3)
