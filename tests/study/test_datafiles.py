import io
import re

import openpyxl
import pytest
from helpers import SHARED_DATA, needs_shared_data

from harvestlab.analyses.fit.records import Records
from harvestlab.study.datafiles import Table
from harvestlab.study.forcing_tables import read_forcing
from harvestlab.study.sheets import DataError, read_rows

CLEAN = "year,catch,index\n2001,1200.5,1.25\n2002,950,\n2003,1100,0.875\n2004,12000,0.5\n"
EXPECTED = ([2001, 2002, 2003, 2004], [1200.5, 950, 1100, 12000], [[1.25, None, 0.875, 0.5]])


def read(tmp_path, content, **keys):
    path = tmp_path / "stock.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    found = Records(file="stock.csv", **keys).read(path, None)
    return found["years"], found["catch"], list(found["indices"].values())


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


ROWS = [
    ["Year", "Catch", "CPUE"],
    [2001, 1200.5, 1.25],
    [2002, "950"],
    [2003, 1100, 0.875],
    [2004, 12000, 0.5],
]
SAVED = {
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"').replace("12000", '"12,000"'),
    "continental": "year;catch;index\n2001;1.200,5;1,25\n2002;950;\n"
    "2003;1.100;0,875\n2004;12.000;0,5",
    "spaced": CLEAN.replace(",", ";").replace("12000", "12\u00a0000").replace("1100", "1'100"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": ("Pêche côtière\n" + CLEAN.replace("year", "Année")).encode("cp1252"),
    "titles": "Cod, area 4,,\nUpdated,2020\n\n" + CLEAN + "\nTotal,15250.5,\nSource: office\n",
    "stray columns": "".join(f",{line},,\n\n" for line in CLEAN.splitlines()),
    "NA": CLEAN.replace("950,", "950,n/a"),
    "unsorted": "\n".join([CLEAN.splitlines()[0], *CLEAN.splitlines()[:0:-1]]),
    "headers": CLEAN.replace("year,catch,index", " YEAR ,Catch (t),CPUE [kg/h]\n,t,kg/h"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "errors beside": CLEAN.replace("index\n", "index,CPUE SE,effort\n").replace("1.25", "1.25,1,2"),
    "xlsx": workbook([["Notes only"]], [["A title"], [], *ROWS]),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(tmp_path, form):
    assert read(tmp_path, SAVED[form]) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("2002,950,\n", ""), "row 3: the year 2002 is missing"),
        (CLEAN.replace("2003", "2002"), "row 4: year 2002 repeats row 3"),
        (CLEAN.replace("2003", ""), "row 4: `year` is empty"),
        (CLEAN.replace("2003", "2003.5"), "row 4: 2003.5 is not a year"),
        (CLEAN.replace("950", "-950"), "row 3: the catch of 2002 is negative"),
        (CLEAN.replace("950", "NA"), "row 3: the catch of 2002 is missing"),
        (CLEAN.replace("0.875", "0"), "row 4: `index` is 0, but an index must be positive"),
        (CLEAN.replace("950", "about 950"), "row 3: `about 950` under `catch` is not a number"),
        (CLEAN.replace("12000", "12,000"), "row 5: has more values than the header"),
        (CLEAN.replace("index", "effort"), "write `effort: effort`"),
        (CLEAN.replace("index", "landings"), "could be any of `catch`, `landings`"),
        (CLEAN.replace("year", "when"), "add `year:`"),
        (
            "year;catch;index\n1;1.200;4\n2;950;5\n3;800;6\n",
            "row 2: `1.200` could have a decimal mark",
        ),
        (workbook(ROWS, ROWS), "choose one with `sheet`"),
        (b"PK\x03\x04 broken", "cannot be read as a spreadsheet"),
        ("", "needs a header row"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_names_the_file_the_row_and_the_remedy(tmp_path, content, message):
    with pytest.raises(DataError, match=r"^stock\.csv") as caught:
        read(tmp_path, content)
    assert message in str(caught.value)


def test_what_is_ambiguous_can_be_settled_in_the_study(tmp_path):
    text = "when;taken;rate\n1;1.200;4\n2;950;5\n3;800;6\n"
    found = read(tmp_path, text, year="when", catch="Taken", index="rate", decimal=",")
    assert found == ([1, 2, 3], [1200, 950, 800], [[4, 5, 6]])


def test_a_forcing_uses_the_same_reader(tmp_path):
    (tmp_path / "f.csv").write_bytes("Flows\nDay;Flow (m³/s)\n2;0,5\n1;1,5\n".encode("cp1252"))
    assert read_forcing(tmp_path / "f.csv", None, None, None, None) == [(1, 1.5), (2, 0.5)]


def test_a_forcing_has_no_place_for_notes_so_refuses_a_second_block(tmp_path):
    (tmp_path / "f.csv").write_text("day,flow\n1,4\n2,5\n\nSettings\n3,gauges\n")
    with pytest.raises(DataError, match="row 6: is not like the rows above"):
        read_forcing(tmp_path / "f.csv", None, None, None, None)


def test_a_table_needs_no_column_of_times(tmp_path):
    (tmp_path / "f.csv").write_text("River\nspawners,recruits\n5,9*\n5,\n\n7,12\nMean,10.5\n")
    table = Table(tmp_path / "f.csv", None, None, ["spawners"])
    assert [table.numbers(column) for column in (0, 1)] == [[5, 5, 7], [9, None, 12]]
    assert table.notes == ["f.csv: under `recruits`, read `9*` as 9."]


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#VALUE!", "#NAME?"])
@pytest.mark.parametrize("row", [(0, 0), (0, 5), (2, 0)])
@pytest.mark.parametrize("xlsx", [False, True])
def test_a_spreadsheets_error_in_a_forcing_is_refused(tmp_path, error, row, xlsx):
    rows = [["day", "flow"], [1, 4], [cell or error for cell in row], [3, 6]]
    text = "\n".join(",".join(map(str, cells)) for cells in rows)
    (tmp_path / "f").write_bytes(workbook(rows) if xlsx else text.encode())
    with pytest.raises(DataError, match=f"row 3: .*`{re.escape(error)}`"):
        read_forcing(tmp_path / "f", None, None, None, None)


def test_errors_outside_the_data_and_comments_do_no_harm(tmp_path):
    assert read(tmp_path, f"#NOTE!\n{CLEAN},,#DIV/0!\nTotal,#REF!,\n") == EXPECTED
    assert read(tmp_path, workbook([*ROWS[:2], [2002, 950, "#DIV/0!"], *ROWS[3:]])) == EXPECTED


def test_a_space_in_the_last_cell_of_a_sheet_is_not_data(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(workbook([[], [], *([None, *row] for row in ROWS)])))
    book.worksheets[1]["XFD1048576"] = " "
    book.save(saved := io.BytesIO())
    assert read(tmp_path, saved.getvalue()) == EXPECTED
    assert read_rows(tmp_path / "stock.csv")[0][0][0] == 3


@needs_shared_data
def test_published_files_work_unedited():
    folder, names = SHARED_DATA / "as-published", ["BRA_LL2", "SPA_LL1", "JPN_LL2", "SA_LL"]
    records = Records(file="", index=names)
    apart = records.read(folder / "CatchSWO_SA.csv", folder / "cpueSWO_SA.csv")
    together = records.read(SHARED_DATA / "swordfish_south_atlantic.csv", None)
    assert [apart[key] for key in ("years", "catch", "indices")] == [
        together[key] for key in ("years", "catch", "indices")
    ]
    with pytest.raises(DataError, match="holds 394 stocks"):
        Records(file="").read(folder / "Stocks_Catch_EU_1.csv", None)
    one = Records(file="", stock="cod-347d").read(folder / "Stocks_Catch_EU_1.csv", None)
    assert list(one["indices"]) == ["bt"] and len(one["years"]) > 30
