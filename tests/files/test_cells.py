"""What a cell spells is what is read: ids, numbers and times as planners write them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, close

from hiereval import EvaluationError, EvaluationWarning
from hiereval.diagnostics import collect_diagnostics, info_messages
from hiereval.files.load import Loader, Settings

FILES = ROOT / "tests" / "samples"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path, **settings):
    return Loader(Settings(**settings)).read({"forecasts": [Path(path)]})["forecasts"][0]


def written(name, times, values=None, sep=";"):
    rows = pd.DataFrame({"unique_id": "A", "ds": times, "y": values or 1})
    rows.to_csv(name, sep=sep, index=False)
    return Path(name)


def numbers(*cells, sep=";", **settings):
    return read(written("f.csv", range(len(cells)), cells, sep), **settings)["y"].tolist()


def times(*cells, beside=(), order=None):
    """The times of forecasts written so, beside actuals at other times."""
    paths = {"forecasts": [written("f.csv", cells)]}
    paths |= {"actuals": [written("a.csv", beside)]} if beside else {}
    frames = Loader(Settings(date_order={"forecasts": order} if order else {})).read(paths)
    return frames["forecasts"][0]["ds"].astype(str).tolist()


def test_ids_of_digits_alone_keep_their_zeros():
    paths = {"forecasts": [FILES / "id007.csv"], "tags": [FILES / "id007.json"]}
    (forecasts,), (tags,) = Loader(Settings()).read(paths).values()
    assert forecasts["unique_id"].tolist() == tags["sku"] == ["007", "008"]


def test_a_point_separates_thousands_where_the_comma_is_decimal():
    frame = read(FILES / "n_de_thou_semi.csv", decimal={None: ","})
    assert (frame["y"] - frame["fc"]).abs().mean() == close(140)


def test_the_tenth_month_keeps_its_zero():
    assert read(FILES / "t_dot.csv")["ds"].dt.month.tolist() == [9, 10, 11]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["$1,200", "$10", "-$5", "$-5", "($5)", "$ (5)"], [1200, 10, -5, -5, -5, -5]),
        (["1.200,50 €", "1.200 €", "-3 €", "7,- €"], [1200.5, 1200, -3, 7]),
        (["CHF 1'200.50", "CHF 3.-"], [1200.5, 3]),
        (["R$ 1.200,5", "R$ 2"], [1200.5, 2]),
        (["1\u00a0200,5 kr", "2 kr"], [1200.5, 2]),
        (["1 200,5", "1 000 000,25", "3,125"], [1200.5, 1000000.25, 3.125]),
        (["12,34,567.5", "1,001", "1.001"], [1234567.5, 1001, 1.001]),
        (["1.234.567", "1.001", "-999.999"], [1234567, 1001, -999999]),
        (["1,5E+03", "5-", "\u22122", "+3"], [1500, -5, -2, 3]),
        (["-", " \u2013 ", "$ -", "\u2014"], [0, 0, 0, 0]),
        (["NA", "#N/A", "Null", "", "2"], [np.nan] * 4 + [2]),
    ],
)
def test_amounts(cells, expected):
    np.testing.assert_array_equal(numbers(*cells), expected)


def test_a_long_column_with_thousands_points():
    cells = ["1.234,5", "7,25"] * 6_000
    assert numbers(*cells, "1,001")[-3:] == [1234.5, 7.25, 1.001]
    assert numbers(*cells, "1.001")[-3:] == [1234.5, 7.25, 1001]


def test_every_digit_of_a_float_is_kept():
    values = np.random.default_rng(0).lognormal(0, 9, 500).tolist()
    assert numbers(*map(repr, values), sep=",") == values
    assert numbers(*(repr(value).replace(".", ",") for value in values)) == values


@pytest.mark.parametrize(
    ("cells", "sep", "message"),
    [
        (["$5", "5 €"], ";", r"mixes the currencies '\$', '€'"),
        (["1,5", "1.5"], ";", "mixes decimal commas and points"),
        (["1.234,5", "1,234.5"], ";", "mixes decimal commas and points"),
        (["1.200 €", "7 €"], ",", "ambiguous.*--decimal"),
        (["$1.200", "$7"], ";", "ambiguous.*--decimal"),
        (["1,200", "7"], ",", "ambiguous.*--decimal"),
        (["5%", "7%"], ";", "'5%'"),
        (["1", "#DIV/0!"], ";", "'#DIV/0!'.*Mend the formulas"),
        (["1", "1.2.3"], ";", "'1.2.3'"),
        (["1", "1$2"], ";", r"'1\$2'"),
    ],
)
def test_amounts_that_are_refused(cells, sep, message):
    with pytest.raises(EvaluationError, match=message):
        numbers(*cells, sep=sep)


def test_a_dash_gets_a_note():
    loader = Loader(Settings())
    with collect_diagnostics() as found:
        forecasts = loader.read({"forecasts": [FILES / "n_dashy.csv"]})["forecasts"][0]
    assert forecasts["y"].tolist() == [0, 10]
    assert ["A dash is read as 0, in 'y'" in note for note in info_messages(found)] == [True]


MONTHS = {
    "German": "Jän Februar Mrz April Mai Juni Juli Aug. Sept. Okt Nov Dez",
    "French": "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "Spanish": "ene feb marzo abr mayo jun jul ago septiembre oct nov dic",
    "Italian": "gen feb mar apr mag giu lug ago set ott nov dic",
    "Portuguese": "jan fev março abr maio jun jul ago set out nov dez",
    "Dutch": "januari feb mrt apr mei jun jul augustus sep okt nov dec",
    "Polish": "sty lut mar kwi maj cze lip sie wrz paź lis gru",
}


@pytest.mark.parametrize("language", MONTHS)
def test_month_names(language):
    cells = [f"{name}-24" for name in MONTHS[language].split()]
    assert times(*cells) == [f"2024-{month:02}-01" for month in range(1, 13)]


@pytest.mark.parametrize("cell", ["1er mars 2024", "1 de marzo de 2024", "1. März 2024"])
def test_days_in_words(cell):
    assert times(cell) == ["2024-03-01"]


@pytest.mark.parametrize(
    "form", ["%G-W%V", "%GW%V", "W%V %G", "KW %V/%G", "Week %V, %G", "%G wk %V", "%G%V"]
)
def test_iso_weeks_through_a_year_of_53(form):
    mondays = pd.date_range("2020-12-14", periods=5, freq="7D")
    assert times(*mondays.strftime(form)) == mondays.astype(str).tolist()


def test_a_week_takes_the_weekday_of_the_other_files():
    assert times("2024-W05", beside=["2024-01-28", "2024-02-04"]) == ["2024-02-04"]


@pytest.mark.parametrize(
    ("beside", "expected"),
    [
        (["202352"], "2024-01-29"),
        (["2024-W04"], "2024-01-29"),
        (["2024-01-22", "2024-01-29"], "2024-01-29"),
        (["202312", "202401"], "2024-05-01"),
        (["Apr 2024"], "2024-05-01"),
        (["2024-04-30", "2024-05-31"], "2024-05-31"),
    ],
)
def test_other_values_show_whether_202405_is_a_month_or_a_week(beside, expected):
    assert times("202405", beside=beside) == [expected]


def test_202405_alone_is_in_doubt_until_an_option_settles_it():
    with pytest.warns(EvaluationWarning, match=r"months or weeks.*--date-order yw"):
        assert times("202405") == ["2024-05-01"]
    days = ["2024-01-29", "2024-01-30"]
    with pytest.raises(EvaluationError, match=r"months or weeks.*--date-order yw"):
        times("202405", beside=days)
    assert times("202405", order="ym") == ["2024-05-01"]
    assert times("202405", beside=days, order="yw") == ["2024-01-29"]


def test_weeks_with_no_letter_are_read_when_asked_for():
    with pytest.raises(EvaluationError, match=r"'14.2024'.*--date-order yw"):
        times("12.2024", "14.2024")
    assert times("12.2024", "14.2024", order="yw") == ["2024-03-18", "2024-04-01"]


@pytest.mark.parametrize(
    ("cells", "steps"),
    [
        (["FY24 P11", "FY24 P12", "FY25 P01", "FY25 P03"], [11, 12, 13, 15]),
        (["P12 2024", "P13 2024", "P1 2025"], [12, 13, 14]),
        (["202412", "202413", "202501"], [12, 13, 14]),
        (["Q4 FY2024", "Q1 FY2025"], [4, 5]),
        (["FY23/24 W52", "FY24/25 W01"], [52, 53]),
        (["2023-W52", "2023-W53", "2024-W01"], [52, 53, 54]),
        (["FY23", "FY25"], [1, 3]),
    ],
)
def test_fiscal_periods_are_counted_with_their_gaps(cells, steps):
    assert times(*cells) == list(map(str, steps))


def test_fiscal_periods_are_counted_alike_in_all_files():
    assert times("FY25 P01", beside=["2024-P12"]) == ["13"]
    with pytest.raises(EvaluationError, match="dates of a fiscal period are not known"):
        times("FY25 P01", beside=["2025-01-01"])


def test_a_quarter_among_months_is_refused():
    with pytest.raises(EvaluationError, match="mixes kinds of period"):
        times("Feb 2024", "Mar 2024", "Q1 2024")


def test_a_tenth_month_that_was_kept_as_a_number():
    assert times("2024.09", "2024.1", "2024.11") == ["2024-09-01", "2024-10-01", "2024-11-01"]
    assert times("2024.1", "2024.2") == ["2024-01-01", "2024-02-01"]
