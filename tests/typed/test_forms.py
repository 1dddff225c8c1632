"""One table gives the same rows in every form, or a finding that names what settles the doubt."""

import datetime
import io

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

from hypsos.schemas.tables import STAGED
from tests.harness import Desk

DAY = datetime.date(2021, 4, 23)
TABLES = {
    "sections": [
        ["from", "to", "dh_m", "length_km", "date"],
        ["007", "1E5", -1.23456, 0.85, DAY],
        ["1E5", "NA", 12.5, 1.234, DAY],
        ["NA", "München", 0.125, 2.5, DAY],
    ],
    "benchmarks": [["benchmark", "latitude", "longitude"], ["007", 47.25, -12.5], ["München", 48.1374, 11.5755]],
    "control": [["benchmark", "height_m", "sigma_mm"], ["007", -3.25, 1.5], ["München", 519.123, 2.5]],
    "gravity": [["benchmark", "gravity_mgal"], ["NA", 980535.97], ["München", 980723.125]],
    "book": [["point", "backsight_m", "foresight_m"], ["007", 1.5234, ""], ["NA", -0.75, 1.125], ["München", "", 0.5]],
}


def written(rows, separator=",", mark=".", minus="-", day="%Y-%m-%d", end="\n", quote=""):
    def cell(value):
        if isinstance(value, float):
            return str(value).replace(".", mark).replace("-", minus)
        return value.strftime(day) if isinstance(value, datetime.date) else value

    cells = [[quote + cell(value) + quote for value in row] for row in rows]
    return "".join((separator.join(row) if separator else "".join(f"{c:>14}" for c in row)) + end for row in cells)


def xlsx(rows):
    book = openpyxl.Workbook()
    book.active.append(["About this workbook"])
    sheet = book.create_sheet("Daten")
    for row in [["Nivellement 2021"], [], *rows]:
        sheet.append(row)
    book.save(output := io.BytesIO())
    return output.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Daten")
    for at, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(at + 1, column + 1, value, xlwt.easyxf(num_format_str="D.M.YY" if value is DAY else "General"))
    book.save(output := io.BytesIO())
    return output.getvalue()


def ods(rows):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Daten")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for value in row:
            kinds = {
                float: {"valuetype": "float", "value": value},
                datetime.date: {"valuetype": "date", "datevalue": value},
            }
            line.addElement(cell := table.TableCell(**kinds.get(type(value), {"valuetype": "string"})))
            cell.addElement(text.P(text=str(value)))
    book.spreadsheet.addElement(sheet)
    book.write(output := io.BytesIO())
    return output.getvalue()


FORMS = {
    **{
        name: lambda rows, name=name: written(rows).encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850", "mac_roman")
    },
    "decomposed": lambda rows: written(rows).replace("ü", "u\u0308"),
    "german": lambda rows: written(rows, ";", ",", day="%d.%m.%Y", end="\r\n"),
    "tabs": lambda rows: written(rows, "\t", day="%d/%m/%Y", end="\r"),
    "aligned": lambda rows: written(rows, None, day="%d %b %Y"),
    "quoted commas": lambda rows: written(rows, ",", ",", quote='"', day="%B %d, %Y"),
    "sep line": lambda rows: "sep=|\n" + written(rows, "|", minus="−", day="%m/%d/%Y"),
    "padded": lambda rows: written(rows, " , ", end=",,\n\n"),
    "titles": lambda rows: "Levelling from A to B,,\n\n# checked\n" + written(rows) + "# the end\n,,\n",
    "header twice": lambda rows: written(rows[:2]) + written([rows[0], *rows[2:]]),
    "xlsx": xlsx,
    "xls": xls,
    "ods": ods,
}


def content(reading):
    assert [f for f in reading.findings if f.severity != "note"] == []
    rows = {staged.kind: reading.rows(staged) for staged in STAGED if reading.count(staged)}
    return {
        kind: [{k: v for k, v in row.items() if k not in ("file_line", "sheet")} for row in own]
        for kind, own in rows.items()
    }


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", TABLES)
def test_every_form_gives_the_same_rows(read, kind, form):
    assert content(read(FORMS[form](TABLES[kind]))) == content(read(written(TABLES[kind]))) != {}


def test_ids_and_values_come_through(read):
    runs = content(read(written(TABLES["sections"])))["runs"]
    assert [
        (run["from_benchmark"], run["to_benchmark"], run["dh_m"], run["length_m"], run["date"]) for run in runs
    ] == [
        ("007", "1E5", -1.23456, 850, DAY),
        ("1E5", "NA", 12.5, 1234, DAY),
        ("NA", "München", 0.125, 2500, DAY),
    ]


@pytest.mark.parametrize(
    ("table_text", "options"),
    [
        ("Von;Nach;Höhenunterschied [mm];Strecke (km)\nA;B;1234,5;0,85", {}),
        ("FROM\tTO\tHeight Difference (cm)\tLength in m\nA\tB\t123.45\t850", {}),
        ("from,to,dh,length\n,,m,km\nA,B,1.2345,0.85", {}),
        ("from,to,dh,length\nA,B,1.2345,0.85", {"units": {"dh": "m", "length": "km"}}),
        ("P1,P2,Diff,L\nA,B,1.2345,850", {"columns": {"P1": "from", "P2": "to", "Diff": "dh_m", "length_m": "L"}}),
        ("from,to,dh_m,length_m\nA,B,-1.2345,850", {"depths_below_m": 862}),
    ],
)
def test_headers_in_any_spelling_and_unit(read, table_text, options):
    (run,) = content(read(table_text, **options))["runs"]
    assert (run["dh_m"], run["length_m"]) == (1.2345, 850)


@pytest.mark.parametrize(
    ("table_text", "setting", "value", "column", "expected"),
    [
        ("from;to;dh_m\nA;B;1,234", "decimal_mark", ",", "dh_m", 1.234),
        ("from;to;dh_m;length_m\nA;B;0,5;1.234", "decimal_mark", ",", "length_m", 1234),
        ('from,to,dh_m,length_m\nA,B,0.5,"1,234"', "decimal_mark", ".", "length_m", 1234),
        ("from;to;dh_m;length_m\nA;B;1;1.250\nB;C;2;800", "decimal_mark", ",", "length_m", 1250),
        ("from,to,dh_m,date\nA,B,1,03/04/2021", "date_order", "day-first", "date", datetime.date(2021, 4, 3)),
        ("from,to,dh_m,length\nA,B,1,2", "units", {"length": "km"}, "length_m", 2000),
        ("from,to,Diff\nA,B,1", "columns", {"Diff": "dh_mm"}, "dh_m", 0.001),
        ("from,to,dh_m,dh_mm\nA,B,1,1000", "columns", {"dh_mm": "ignore"}, "dh_m", 1),
    ],
)
def test_a_doubt_is_an_error_that_names_its_setting(read, table_text, setting, value, column, expected):
    doubtful = read(table_text)
    assert "A" not in doubtful.tables.get("staged_runs", {}).get("from_benchmark", [])
    assert [f for f in doubtful.findings if f.severity == "error" and setting in f.message]
    assert content(read(table_text, **{setting: value}))["runs"][0][column] == expected


@pytest.mark.parametrize(
    "row",
    ["A,B,1,5,0.5", "A,B,x,1", "A,B,inf,1", "A,B,1e999,1", "A,B,1_0,1", ",B,1,1", "A,B,,1", "A,B,1,-1", 'A,"B,1,1'],
)
def test_a_bad_row_is_held_back_alone(read, row):
    reading = read(f"from,to,dh_m,length_km\nX,Y,1,1\n{row}\nY,Z,2,1\n")
    assert reading.tables["staged_runs"]["dh_m"] == [1, 2]
    assert [(f.severity, f.file_line) for f in reading.findings] == [("error", 3)]


def test_heights_beside_positions_are_not_held_fixed_unasked(read):
    listing = "benchmark,latitude,longitude,height_m\nA,47°30'N,13 15 0 W,612\n"
    assert set(read(listing).tables) == {"staged_benchmarks"}
    assert "heights_are" in read(listing).findings[0].message
    rows = content(read(listing, heights_are="control"))
    assert (rows["benchmarks"][0]["latitude"], rows["benchmarks"][0]["longitude"]) == (47.5, -13.25)
    assert rows["control"][0]["height_m"] == 612


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_files_in_any_encoding(tmp_path, encoding):
    archive = Desk(tmp_path).settings('name = "München"\r\n'.encode(encoding))
    archive.put("s/season.toml", '# Höhen\r\ncolumns = { "Δ" = "dh_m" }\r\n'.replace("Δ", "Größe").encode(encoding))
    archive.put("s/a.csv", "from,to,Größe\nA,B,2\n").put("s/c.csv", "benchmark,height_m\nA,1\n")
    assert archive.run().manifest.settings["name"] == "München"
    assert archive.heights() == {"A": 1, "B": 3}


def test_a_stray_byte_spoils_no_other_letter(read):
    reading = read(
        "from,to,dh_m\nMünchen,Töging,1\n".encode() + "Töging,Fürth,1\n".encode().replace("ü".encode(), b"\xfc")
    )
    assert reading.tables["staged_runs"]["to_benchmark"] == ["Töging", "Fürth"]


def test_a_code_page_that_is_not_western_is_asked_for(read):
    data = "from,to,dh_m\nЛиния,B,1\n".encode("cp1251")
    assert [(f.severity, f.code) for f in read(data).findings] == [("warning", "encoding-assumed")]
    assert content(read(data, encoding="cp1251"))["runs"][0]["from_benchmark"] == "Линия"
