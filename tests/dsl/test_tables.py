import zipfile
from pathlib import Path

import openpyxl
import pytest

from firmgrid.dsl import Measure, Point
from tests.dsl.toy import errors, read, records

CROPS = "crop figs; crop Dates\n"


def from_file(content, options="", name="t.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return records(f'{CROPS}table farm from "{name}" {options}')


def refusal(content, options=""):
    Path("t.csv").write_text(content)
    (error,) = errors(f'{CROPS}table farm from "t.csv" {options}')
    return error


def test_an_inline_table_has_units_keys_points_lists_and_defaults():
    a, b = records(
        CROPS
        + """defaults farm { soil: sand; harvest: {Dates: 7} }
        table farm {  # a comment
          Name    | area (m2) | x [km] | y [m] | harvest.figs | draw.2027 [kW] | pumps [kW] | soil
          ------- | ---       | ---    | ---   | ---          | ---            | ---        | ---
          "A | #" | 2e6       | 1      | 500   | 3            | 100            | [1, 2 MW]  | clay  # another

          B       | 3 km2     |        |       |              |                |            |
        }"""
    ).values()
    assert (a.name, a.area, a.at, a.pumps, a.soil) == ("A | #", 2, Point(1, 0.5), (1, 2000), "clay")
    assert (a.harvest, a.draw) == ({"figs": 3, "Dates": 7}, {2027: Measure(0.1, "MW")})
    assert (b.area, b.at, b.harvest, b.draw, b.soil) == (3, None, {"Dates": 7}, None, "sand")
    assert (a.where("soil").line, a.where("soil").column, b.where("soil").line) == (6, 95, 2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    ("delimiter", "number"), [(",", "25.5"), (",", '"25,5"'), (";", "25,5"), ("\t", "25.5")]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_is_saved(encoding, delimiter, number, newline):
    lines = ["Fermes, 2027||", "||", " NAME |Area [km2]|", f"Rivière|{number}|", "", "||", "007| 3 |", ""]
    farms = from_file(newline.join(lines).replace("|", delimiter).encode(encoding))
    assert {name: farm.area for name, farm in farms.items()} == {"Rivière": 25.5, "007": 3}


def test_other_code_pages_are_found_or_can_be_named():
    text = "name;area [km2]\nСеверная подстанция;1\nЮжная подстанция;2\nВосточный район города;3\n"
    assert "Южная подстанция" in from_file(text.encode("cp1251"))
    assert "Łódź" in from_file("name,area [km2]\nŁódź,1".encode("cp1250"), "{ encoding: cp1250 }")


@pytest.mark.parametrize(
    ("cells", "options", "areas"),
    [
        (["1,250", "2,5"], "", [1.25, 2.5]),
        (["1,250", "2.5"], "", [1250, 2.5]),
        (["1.250", "2,5"], "", [1250, 2.5]),
        (["1.250", "0.125"], "", [1.25, 0.125]),
        (["1 250,5", "1'000", "1.234.567"], "", [1250.5, 1000, 1234567]),
        (["1,234.5", "12,34,567"], "", [1234.5, 1234567]),
        (["1,250"], "{ decimal: comma }", [1.25]),
        (["1,250"], "{ decimal: point }", [1250]),
        (["1,5E+3", "2,5 km2"], "", [1500, 2.5]),
    ],
)
def test_the_decimal_mark_is_taken_from_the_file_or_the_option(cells, options, areas):
    text = "name;area [km2]\n" + "".join(f"F{n};{cell}\n" for n, cell in enumerate(cells))
    assert [farm.area for farm in from_file(text, options).values()] == areas


@pytest.mark.parametrize("cells", ["A;1,250", "A;1.250", "A;1,250\nB;2,5\nC;2.5"])
def test_a_number_that_reads_two_ways_is_refused_with_the_option(cells):
    error = refusal(f"name;area [km2]\n{cells}")
    assert (error.code, error.span.line, error.span.column) == ("ambiguous-number", 2, 2)
    assert "decimal" in error.hint


@pytest.mark.parametrize(
    ("cell", "options"), [("1,2,3", ""), ("2.5", "{ decimal: comma }"), ("12 5", ""), ("3.1.2027", "")]
)
def test_what_is_no_number_is_not_made_into_one(cell, options):
    assert refusal(f"name;area [km2]\nA;{cell}", options).code == "wrong-value"


def test_units_may_stand_in_a_row_of_their_own():
    assert from_file("```csv\nname,area,irrigated\n,[m2],%\nA,２e6,5\n```")["A"].area == 2


def test_a_damaged_utf8_file_is_not_read_as_a_code_page():
    Path("t.csv").write_bytes("name,area [km2]\nSögâ-Deçtüvö,1\n".encode() + b"Bo\xeb,1")
    assert errors('table farm from "t.csv"')[0].message == "line 3 of this file is not text in utf-8"


def test_lists_in_cells_with_decimal_commas():
    farms = from_file('name;area [km2];pumps [kW];neighbours\nA;1,5;"[12,5; 25]";B\nB;1;"3; 4";"A,B"\n')
    assert [(f.pumps, f.neighbours) for f in farms.values()] == [((12.5, 25), ("B",)), ((3, 4), ("A", "B"))]
    assert refusal("name;area [km2];pumps [kW]\nA;1,5;[12,5]").code == "ambiguous-number"


def test_rows_that_would_be_misread_are_refused():
    assert refusal("name,area [km2]\nA,25,5").code == "ragged-row"
    assert refusal('name,area [km2],owner\nA,1,"Jo\nB,2,Al\n').span.line == 2
    assert refusal("name,area [km2],x [km],y [km]\nA,1,2,").message == "this point has no y"
    assert refusal("name,area [km2],draw 2027 [MW]\nA,1,2").hint == "did you mean draw.2027?"
    assert refusal("name,area [km2],harvest.dates\nA,1,2").hint == "did you mean Dates?"
    assert refusal("name,area [km2]\n,1").code == "missing-field"


def test_columns_can_be_renamed_and_given_units():
    text = "ID,Size,Figs,Latitude,Longitude,name\nA,4,5,45.5,-73.6,other\n"
    a = from_file(text, '{ columns: {name: "id", "area [km2]": Size, harvest.figs: "Figs"} }')["A"]
    assert (a.area, a.harvest, a.at) == (4, {"figs": 5}, Point(-73.6, 45.5, geographic=True))
    assert refusal(text, "{ columns: {area: Sise} }").hint == "did you mean Size?"


def test_a_name_that_was_kept_from_running_as_a_formula_is_read_back():
    assert list(from_file("name,area [km2]\n'=1+1,1\n'tis,1")) == ["=1+1", "'tis"]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def test_a_workbook_is_read_as_it_is_shown():
    rows = [
        ["Our farms"],
        [],
        ["Name", "Area [km2]", "Irrigated [%]", "Organic"],
        [7, 1.25, 0.95, True],
        [8.0, "2,5", 40],
    ]
    book = workbook(Notes=[["nothing"]], Data=rows)
    book["Data"]["C4"].number_format, book["Data"]["A4"].number_format = "0%", "000"
    book.save("t.xlsx")
    farms = records('table farm from "t.xlsx"').values()
    assert [(f.name, f.area, f.irrigated, f.organic) for f in farms] == [
        ("007", 1.25, 0.95, True),
        ("8", 2.5, 0.4, False),
    ]


def test_a_sheet_must_be_named_where_several_would_do():
    workbook(East=[["name", "area"], ["A", "1 km2"]], West=[["name", "area"], ["B", "1 km2"]]).save("t.xlsx")
    assert [d.code for d in errors('table farm from "t.xlsx"')] == ["unknown-sheet"]
    assert errors('table farm from "t.xlsx" { sheet: Wset }')[0].hint == "did you mean West?"
    assert list(records('table farm from "t.xlsx" { sheet: "west" }')) == ["B"]


def test_a_formula_without_a_value_is_not_an_empty_cell():
    workbook(Data=[["name", "area [km2]", "fallow [km2]"], ["A", 1, "=B2/2"]]).save("t.xlsx")
    (error,) = errors('table farm from "t.xlsx"')
    assert (error.code, error.span[:3]) == ("spreadsheet-error", ("t.xlsx[Data]", 2, 3))


def with_sheet(xml):
    workbook(Data=[["name"]]).save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("t.xlsx", "w", zipfile.ZIP_DEFLATED) as out:
        for name in plain.namelist():
            out.writestr(name, xml if name.endswith("sheet1.xml") else plain.read(name))
    return [d.code for d in read('table farm from "t.xlsx"')[1]]


SHEET = '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>{}</sheetData></worksheet>'


def test_workbooks_built_to_exhaust_memory_are_refused():
    assert with_sheet(SHEET.format(" " * 40_000_000)) == ["file-too-large"]
    assert with_sheet(SHEET.format('<row r="900000000"><c r="A900000000"><v>1</v></c></row>')) == [
        "file-too-large"
    ]
    entities = '<!DOCTYPE w [<!ENTITY a "aaaaaaaa"><!ENTITY b "&a;&a;&a;&a;">]>'
    assert with_sheet(entities + SHEET.format('<row r="1"><c t="str"><v>&b;</v></c></row>')) == [
        "unreadable-file"
    ]


def test_a_file_that_is_no_workbook_is_refused():
    Path("t.xlsx").write_text("name,area\n")
    assert [d.code for d in errors('table farm from "t.xlsx"')] == ["unreadable-file"]
