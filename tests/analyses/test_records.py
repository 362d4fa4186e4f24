import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import SHARED_DATA, needs_shared_data
from ruamel.yaml import YAML

from harvestlab.analyses.fit.records import Records
from harvestlab.study.sheets import DataError

PUBLISHED, FAULTS = SHARED_DATA / "as-published", SHARED_DATA.parent / "faults" / "data"
YEARS = list(range(1990, 2000))
CATCH = [310, 420, 560, 640, 610, 530, 400, 350, 330, 345]
CPUE = [2.4, 2.31, 1.87, 1.92, 1.33, 1.21, 0.94, 1.08, 1.02, 1.26]
SURVEY = [81.5, 66.2, 70.4, 49.9, 52.3, 35.1, 37.7, 30.6, 39.8, 38.4]
SD = [0.14, 0.19, 0.11, 0.16, 0.21, 0.12, 0.15, 0.2, 0.13, 0.17]
HAULS = [52, 47, 61, 55, 49, 63, 58, 50, 60, 54]
LOW, HIGH = (list(np.round(CPUE * np.exp(z * np.array(SD)), 3)) for z in (-2, 2))
ABSOLUTE = list(np.round(np.array(CPUE) * SD, 3))


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(columns, name="stock.csv", years=YEARS, below=""):
    rows = [["Year", *columns], *zip(years, *columns.values(), strict=True)]
    Path(name).write_text("".join(";".join(map(str, row)) + "\n" for row in rows) + below)
    return Path(name)


def stock(columns=None, **layout):
    return table({"Catch": CATCH, "CPUE": CPUE} | (columns or {}), **layout)


def read(file, index_file=None, error_file=None, **keys):
    return Records(file="", **keys).read(file, index_file, error_file)


def line(message):
    """The first line that a message offers, as a study would read it."""
    return YAML(typ="base").load("{" + re.search(r"`(\w+: [^`]+)`", str(message))[1] + "}")


def answered(*files, **keys):
    with pytest.raises(DataError) as caught:
        read(*files, **keys)
    return read(*files, **keys | line(caught.value))


@pytest.mark.parametrize(
    "beside",
    [
        {"CPUE_stderr": SD},
        {"CPUE (variance)": SD},
        {"CPUE.lcl": LOW, "CPUE.ucl": HIGH},
        {"CPUE 5%": LOW, "CPUE 95%": HIGH},
        {"CPUE stations": HAULS},
    ],
    ids=lambda beside: next(iter(beside)),
)
def test_what_plainly_describes_an_index_is_not_one(beside):
    found = read(stock(beside))
    assert (found["indices"], found["unused"], found["errors"]) == ({"CPUE": CPUE}, [*beside], {})


@pytest.mark.parametrize(
    "beside",
    [
        {"CPUE Fehler": SD},
        {"CPUE (błąd)": SD},
        {"CPUE 誤差": SURVEY},
        {"CPUE, nominal": SURVEY},
        {"CPUE 5": LOW},
        {"CPUE_b": SD},
        {"CPUE area": SURVEY},
        {"CPUE_L": LOW, "CPUE_U": HIGH},
        {"Survey Fehler": SD},
        {"Survey lances": HAULS},
        {"Index inf": [round(0.8 * x + 0.02 * i % 0.05, 3) for i, x in enumerate(CPUE)]},
        {"Index": [round(x / 1.534, 3) for x in CPUE]},
        {"index": list(range(1, 11))},
        {"Survey": [0.2] * 10},
    ],
    ids=lambda beside: next(iter(beside)),
)
@pytest.mark.parametrize("apart", [False, True])
def test_a_doubtful_column_gets_a_question_whose_line_works(beside, apart):
    files = [stock(beside), table({"CPUE": CPUE} | beside, "indices.csv")][: 1 + apart]
    assert answered(*files)["indices"] == {"CPUE": CPUE}
    assert list(read(*files, index=["CPUE", *beside])["indices"]) == ["CPUE", *beside]


def test_neither_header_need_extend_the_other():
    for other in ({"CPUE Streuung": ABSOLUTE}, {"CPUE dolna": LOW}):
        found = answered(table({"Catch": CATCH, "CPUE Mittel": CPUE} | other))
        assert found["indices"] == {"CPUE Mittel": CPUE}
    assert answered(table({"Catch": CATCH, "CPUE ocena": CPUE, "CPUE dolna": LOW}))["unused"]


def test_an_index_that_is_all_text_is_noted():
    assert "`81.5 kg`" in read(stock({"Survey": [f"{x} kg" for x in SURVEY]}))["notes"][0]


def test_limits_are_known_by_their_numbers_alone():
    with pytest.raises(DataError, match="`index3` follows from `index1` and `index2`"):
        read(table({"Catch": CATCH, "index1": CPUE, "index2": LOW, "index3": HIGH}))


@pytest.mark.parametrize(
    "names",
    [
        ("CPUE", "Survey"),
        ("Survey Q1", "Survey Q3"),
        ("index1", "index2"),
        ("Index", "Index 2"),
        ("CPUE Spain", "CPUE Japan"),
        ("LPUE Vigo", "Survey IBTS"),
        ("Survey", "Acoustic survey"),
        ("CPUE (kg/fishing day)", "Survey (n per 100 hauls)"),
        ("CPUE (all vessels)", "Index (base year 1990)"),
    ],
    ids=str,
)
@pytest.mark.parametrize("scale", [1, 0.005])
def test_real_indices_need_no_question(names, scale):
    indices = dict(zip(names, (CPUE, [x * scale for x in SURVEY]), strict=True))
    found = read(table({"Catch": CATCH} | indices))
    assert (found["indices"], found["notes"]) == (indices, [])


def test_a_file_of_indices_needs_no_names():
    catches = table({"Nominal": CATCH})
    found = read(catches, table({"POR.I": CPUE, "POR.II": SURVEY, "SST": SD}, "i.csv"))
    assert (found["catch"], list(found["indices"])) == (CATCH, ["POR.I", "POR.II"])
    for other in ({"Trawlfeil": ABSOLUTE}, {"Feil": SD}, {"Hol": HAULS}):
        assert list(answered(catches, table({"Trawl": CPUE} | other, "i.csv"))["indices"]) == [
            "Trawl"
        ]
    found = read(catches, table({"CPUE": CPUE, "Eggs": SURVEY}, "i.csv"))
    assert list(found["indices"]) == ["CPUE"] and line(found["notes"]) == {
        "index": ["CPUE", "Eggs"]
    }


@pytest.mark.parametrize(
    "rate", ["Catch (kg/h)", "Catch (kg por lance)", "Yield [kg ha-1]", "Catch"]
)
def test_a_catch_rate_is_not_the_catch(rate):
    values = [10 * x for x in CPUE] if rate == "Catch" else SURVEY
    assert answered(table({rate: values, "Fangst": CATCH, "CPUE": CPUE}))["catch"] == CATCH
    if rate != "Catch":
        assert read(table({rate: values, "Catch (t/yr)": CATCH, "CPUE": CPUE}))["catch"] == CATCH


def test_catch_over_effort_is_offered():
    found = answered(table({"Catch": [0, *CATCH[1:]], "Effort (days)": [0, "", *HAULS[2:]]}))
    assert found["indices"] == {"catch per effort": [None, None, *np.divide(CATCH, HAULS)[2:]]}


@pytest.mark.parametrize(
    "last", ["1999*", "1999 (prov.)", "1999p", "1999¹", "1999 1)", "1999/00", "1999–2000", "(1999)"]
)
def test_a_marked_row_is_read_and_noted(last):
    found = read(stock({"Catch": [*CATCH[:-1], "345†"]}, years=[*YEARS[:-1], last]))
    assert (found["years"], found["catch"], len(found["notes"])) == (YEARS, CATCH, 2)


@pytest.mark.parametrize(
    "row",
    [
        "2000;350¹;1",
        "2000;350k;1",
        "2000;350 (kg);",
        "1990-1999;450;1.5",
        "c. 2000;~350;",
        "\n;350;1",
    ],
)
def test_a_row_that_cannot_be_read_is_refused(row):
    with pytest.raises(DataError, match=r"row 1[23]"):
        read(stock(below=row))


@pytest.mark.parametrize(
    "below", ["\nBiology\n12;oldest age\n0.2;M", "\nMSY;500", "Year;TAC\n2000;400\n2001;410"]
)
def test_a_second_block_is_set_aside_and_noted(below):
    found = read(stock(below=below))
    assert found["years"] == YEARS and "below the table" in found["notes"][0]


@pytest.mark.parametrize("between", ["", "Provisional", "Year;Catch;CPUE"])
def test_a_table_goes_on_after_a_break(between):
    assert read(stock(below=f"{between}\n2000;360;1.3"))["years"] == [*YEARS, 2000]


def test_rows_with_no_stock_name():
    once = stock({"Stock": ["cod", *[""] * 4, "ling", *[""] * 4]})
    found = read(once, stock="ling")
    assert found["years"] == YEARS[5:] and "no stock name" in found["notes"][0]
    gap = stock({"Stock": [*["cod"] * 4, "", *["ling"] * 5]})
    with pytest.raises(DataError, match="row 6: `Stock` is empty"):
        read(gap, stock="cod")
    far = stock({"Stock": [*["cod"] * 4, "Cod*", *["ling"] * 4, ""]})
    assert re.search(r"name \(11\).*`Cod\*`", " ".join(read(far, stock="cod")["notes"]))


def test_an_index_may_run_one_year_past_the_catches():
    file = stock({"Survey": SURVEY}, below="2000;;;41")
    found = read(file)
    assert found["years"] == YEARS
    assert found["indices"] == {"CPUE": [*CPUE, None], "Survey": [*SURVEY, 41]}
    assert answered(file, timing={"survey": 0.5})["indices"]["Survey"] == SURVEY
    assert answered(stock(below="2000;;1.5\n2001;;1.6"))["indices"] == {"CPUE": [*CPUE, 1.5]}


def test_errors_and_dates_are_offered_and_not_applied():
    file = stock({"SE": SD, "year.CPUE": [year + 0.75 for year in YEARS]})
    found = read(file)
    assert (found["errors"], found["timing"]) == ({}, {})
    found = read(file, **line(found["notes"][0]) | line(found["notes"][1]))
    assert (found["errors"], found["timing"], found["notes"]) == ({"CPUE": SD}, {"CPUE": 0.75}, [])


def test_errors_from_a_file_or_a_sheet():
    file = stock({"CPUE": ["", *CPUE[1:]], "Survey": SURVEY})
    found = read(file, None, table({"CPUE": SD[::-1]}, "se.csv", YEARS[::-1]))
    assert found["errors"] == {"CPUE": [None, *SD[1:]]} and "[Survey]" in found["notes"][0]
    assert answered(file, None, table({"sd": SD}, "se.csv"))["errors"] == found["errors"]
    book = openpyxl.Workbook()
    for name, columns in {"data": {"Catch": CATCH, "CPUE": CPUE}, "se": {"CPUE": SD}}.items():
        sheet = book.create_sheet(name)
        for row in [["Year", *columns], *zip(YEARS, *columns.values(), strict=True)]:
            sheet.append(row)
    book.save("stock.xlsx")
    assert read(Path("stock.xlsx"), sheet="data", error_sheet="se")["errors"] == {"CPUE": SD}


@pytest.mark.parametrize(
    ("errors", "message"),
    [
        (["", *SD[1:]], "row 2: .* is missing"),
        ([-0.1, *SD[1:]], "row 2: .* is negative"),
        ([100 * x for x in SD], "a percentage"),
    ],
)
def test_impossible_errors_are_refused(errors, message):
    with pytest.raises(DataError, match=message):
        read(stock({"e": errors}), errors={"CPUE": "e"})


def test_errors_in_the_units_of_the_index_get_a_warning():
    found = read(stock({"e": [round(0.2 * x, 2) for x in CPUE]}), errors={"CPUE": "e"})
    assert "rises and falls with the index" in found["notes"][0]


@needs_shared_data
@pytest.mark.parametrize(
    "name",
    [
        "index_stderr", "index_lwr_upr", "index_percentiles", "survey_hauls", "provisional_all",
        "provisional_noindex", "split_year", "catch_rate_as_catch", "catch_effort_only",
    ],
)  # fmt: skip
def test_files_that_were_misread(name):
    found = (answered if name.startswith("catch") else read)(FAULTS / f"{name}.csv")
    assert found["years"] == list(range(2000, 2008)) and found["catch"][-1] == 110
    assert [index[0] for index in found["indices"].values()] == [pytest.approx(1.5, abs=0.001)]


@needs_shared_data
def test_published_tables():
    assert read(PUBLISHED / "spict_pol_albacore.txt")["years"] == list(range(1967, 1990))
    assert read(PUBLISHED / "mqmf_PL1030.csv")["years"] == list(range(1986, 2017))
    assert len(read(PUBLISHED / "Sol.7fg.Data.csv")["indices"]) == 4
    hake = answered(PUBLISHED / "ices_hkedata.csv", catch="catches")
    assert (hake["years"][-1], hake["indices"]["SSB"][-2:]) == (2016, [290234, 265666])
    indian = read(PUBLISHED / "CatchSWO_IOTC.csv", PUBLISHED / "cpueSWO_IOTC.csv")
    assert len(indian["indices"]) == 6 and "`JPN.II3` repeats" in indian["notes"][0]
    atlantic = read(*(PUBLISHED / f"{part}SWO_SA.csv" for part in ("Catch", "cpue", "se")))
    assert (len(atlantic["errors"]), atlantic["notes"]) == (8, [])
    assert len(answered(SHARED_DATA / "swordfish_south_atlantic.csv")["indices"]) == 7


SMOOTH = list(np.round(np.convolve([CPUE[0], *CPUE, CPUE[-1]], [1 / 3] * 3, "valid"), 2))
NOISY_ERROR = [0.61, 0.33, 0.48, 0.29, 0.35, 0.2, 0.27, 0.14, 0.25, 0.17]


@pytest.mark.parametrize(
    "beside",
    [
        {"Index hajonta": [3 * x for x in NOISY_ERROR]},
        {"Index hajonta": ["", *NOISY_ERROR[1:]]},
        {"Index cota": [2.9, 3.6, 2.8, 2.3, 2.2, 1.5, 1.7, 1.3, 1.6, 1.4]},
        {"Index suavizado": SMOOTH},
        {"Survey profondeur": [x + 0.5 for x in HAULS]},
        {"Recruitment index": SURVEY},
    ],
    ids=lambda beside: next(iter(beside)),
)
def test_a_column_that_may_not_be_an_index_is_fitted_with_a_warning(beside):
    found = read(file := stock(beside))
    assert list(found["indices"]) == ["CPUE", *beside]
    assert line(found["notes"]) == {"index": ["CPUE"]}
    assert read(file, index=["CPUE", *beside])["notes"] == []


def test_the_only_candidate_may_be_the_error_of_an_unused_column():
    found = read(table({"Catch": CATCH, "Toktindeks": CPUE, "Index spredning": NOISY_ERROR}))
    assert line(found["notes"]) == {"index": ["Toktindeks"]}


@pytest.mark.parametrize("header", ["Price index", "Aufwand Index", "Index smoothed"])
def test_an_index_of_something_else_gets_a_question(header):
    assert answered(stock({header: SURVEY}))["indices"] == {"CPUE": CPUE}


def test_a_catch_that_is_another_column_over_effort_is_a_rate():
    rate = np.round(np.divide(CATCH, HAULS), 2)
    file = table({"Catch": rate, "Tonnes": CATCH, "Effort": HAULS, "Survey": SURVEY})
    assert answered(file)["catch"] == CATCH


def test_parts_of_the_catch():
    whole = list(np.add(CATCH, HAULS))
    for total in ("Total removals", "Yhteensä"):
        assert line(read(stock({"Muu": HAULS, total: whole}))["notes"]) == {"catch": total}
    for part in (HAULS, [x / 10 for x in CATCH]):
        assert "not counted" in read(stock({"Catch recreational": part}))["notes"][0]
    assert read(stock({"Catch kilos": [1000 * x for x in CATCH]}))["notes"] == []
    assert read(stock({"Catch": whole, "Catch trawl": CATCH, "Catch pots": HAULS}))["notes"] == []
    file = table({"Landings": CATCH, "Discards": HAULS, "Catch": whole, "CPUE": CPUE})
    assert answered(file)["catch"] == whole


@pytest.mark.parametrize("row", ["#2000;360;1,3", "# 2000*;;1.3", '## "2000";360;'])
def test_a_row_that_is_commented_out_is_noted(row):
    found = read(stock(below=f"# 2019; revised 3 times\n{row}"))
    assert found["years"] == YEARS
    assert found["notes"] == ["stock.csv: a `#` keeps the numbers in row 13 from being read."]


def test_a_header_may_be_a_comment():
    np.savetxt("stock.txt", np.c_[YEARS, CATCH, CPUE], header="Hake\nYear Catch CPUE")
    assert read(Path("stock.txt"))["indices"] == {"CPUE": CPUE}
