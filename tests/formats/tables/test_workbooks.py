import zipfile

import openpyxl
import pytest
import xlwt

from jaxstow import InputError
from jaxstow.formats.read import read_any, read_cargo
from jaxstow.formats.tables import sheets
from jaxstow.model.cargo.box import Box
from jaxstow.model.cargo.imdg import Hazard

ROWS = [
    ["Load list"],
    [],
    ["Container", "Size", "Weight (t)", "IMO"],
    [17, 40, 0.1 + 12.2, 5.1],
    ["007", "20", "3,5"],
]
BOXES = (Box("17", 40, 12300, hazards=(Hazard("5.1"),)), Box("007", 20, 3500))


def save_xlsx(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def save_ods(path, rows):
    names = "".join(
        f' xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    names += ' xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    # As LibreOffice does, it ends in a million empty rows.
    rest = '<table:table-row table:number-rows-repeated="1048000">'
    rest += '<table:table-cell table:number-columns-repeated="16384"/></table:table-row>'
    body = (
        f'<office:spreadsheet><table:table table:name="list">{rows}{rest}</table:table></office:spreadsheet>'
    )
    content = f"<office:document-content{names}><office:body>{body}</office:body></office:document-content>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", content)


def test_xlsx_whatever_its_name(tmp_path):
    name, _, cargo = read_any(save_xlsx(tmp_path / "list.csv", cover=[["Voyage 12"]], boxes=ROWS))
    assert (name, cargo.boxes) == ("XLSX", BOXES)


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("list")
    for number, row in enumerate(ROWS):
        for column, value in enumerate(row):
            sheet.write(number, column + 1, value)
    book.save(tmp_path / "list")
    name, _, cargo = read_any(tmp_path / "list")
    assert (name, cargo.boxes) == ("XLS", BOXES)


def test_ods(tmp_path):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in ROWS[2:])
    save_ods(tmp_path / "list", rows)
    name, _, cargo = read_any(tmp_path / "list")
    assert (name, cargo.boxes) == ("ODS", BOXES)


def test_two_lists_in_one_workbook_need_a_choice(tmp_path):
    path = save_xlsx(tmp_path / "list.xlsx", full=ROWS, empties=[["id", "size"], ["E", 20], ["F", 21]])
    with pytest.raises(InputError, match="'full' and 'empties' both"):
        read_cargo(path)
    assert read_cargo(path, {"sheet": "Full"}).boxes == BOXES
    with pytest.raises(InputError, match="row 3, box 'F'"):
        read_cargo(path, {"sheet": "empties"})


def test_a_cut_off_workbook_is_refused(tmp_path):
    path = save_xlsx(tmp_path / "list.xlsx", boxes=ROWS)
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(InputError, match="cut off"):
        read_cargo(path)


def test_a_zip_bomb_is_refused_unopened(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_UNPACKED_BYTES", 2**20)
    path = save_xlsx(tmp_path / "list.xlsx", boxes=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/filler.xml", bytes(2**21))
    with pytest.raises(InputError, match="unpacks to more"):
        read_cargo(path)


def test_a_cell_in_the_far_corner_does_not_take_all_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "id", "x"
    book.save(tmp_path / "list.xlsx")
    with pytest.raises(InputError, match="cells"):
        read_cargo(tmp_path / "list.xlsx")


def save(path, kind, rows, hidden=(), merged=()):
    """A workbook in which `#N/A` is an error. Ranges are first row and column, then last, from 0."""
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for number in hidden:
            book.active.row_dimensions[number + 1].hidden = True
        for top, left, bottom, right in merged:
            book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
        book.save(path)
    elif kind == "xls":
        book = xlwt.Workbook()
        book.add_sheet("cover")
        sheet = book.add_sheet("list", cell_overwrite_ok=True)
        for top, left, bottom, right in merged:
            sheet.merge(top, bottom, left, right)
        for number, row in enumerate(rows):
            sheet.row(number).hidden = number in hidden
            for column, value in enumerate(row):
                if value == "#N/A":
                    sheet.row(number).set_cell_error(column, "#N/A!")
                elif value:
                    sheet.write(number, column, value)
        book.save(path)
    else:
        spans = {
            (
                top,
                left,
            ): f'table:number-rows-spanned="{bottom - top + 1}" '
            f'table:number-columns-spanned="{right - left + 1}"'
            for top, left, bottom, right in merged
        }
        error = 'office:string-value="" calcext:value-type="error"'
        xml = "".join(
            f'<table:table-row table:visibility="{"collapse" if number in hidden else "visible"}">'
            + "".join(
                f'<table:table-cell office:value-type="string" {error * (value == "#N/A")} '
                f"{spans.get((number, column), '')}><text:p>{value}</text:p></table:table-cell>"
                for column, value in enumerate(row)
            )
            + "</table:table-row>"
            for number, row in enumerate(rows)
        )
        save_ods(path, xml)
    return path


KINDS = pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
HEADER = ["id", "size", "weight", "imdg", "port", "seal"]


@KINDS
def test_an_error_cell_is_refused_in_a_column_that_is_used(tmp_path, kind):
    rows = [HEADER, ["A", 20, 9000, "", "X", "#N/A"], ["B", 20, 9000, "#N/A", "X"]]
    assert len(read_cargo(save(tmp_path / "list", kind, rows[:2])).boxes) == 1
    with pytest.raises(InputError, match="row 3, box 'B': column 'imdg' holds the error"):
        read_cargo(save(tmp_path / "list", kind, rows))


def test_a_row_of_errors_alone_is_named(tmp_path):
    rows = [HEADER, ["TSTU0000011", 20], ["#N/A"] * 3, ["TSTU0000022", 20]]
    assert "skipped as totals or remarks: row 3" in read_cargo(save(tmp_path / "list", "xlsx", rows)).notes


def test_a_formula_with_no_result_is_an_error_too(tmp_path):
    with pytest.raises(InputError, match="'imdg' holds the error '#UNCALCULATED'"):
        read_cargo(save(tmp_path / "list", "xlsx", [HEADER, ["A", 20, 9000, "=1+2"]]))


@KINDS
def test_hidden_rows_are_read_and_merged_cells_count_for_every_row(tmp_path, kind):
    rows = [
        HEADER,
        ["A", 20, 9000, "3", "X"],
        ["B", 20, 8000, "", ""],
        ["C", 40, 7000, "8", ""],
        ["", "", "", "9"],
    ]
    merged = [(1, 3, 2, 3), (1, 4, 4, 4), *((3, column, 4, column) for column in range(3))]
    cargo = read_cargo(save(tmp_path / "list", kind, rows, hidden=[2], merged=merged))
    assert [(box.id, box.classes, box.port) for box in cargo.boxes] == [
        ("A", ("3",), "X"),
        ("B", ("3",), "X"),
        ("C", ("8", "9"), "X"),
    ]
    assert "hidden rows, read like the others: row 3" in cargo.notes


@pytest.mark.parametrize(
    ("merged", "cause"),
    [((1, 2, 2, 2), "'weight' is merged over several boxes"), ((1, 2, 1, 3), "merged over the columns")],
)
def test_a_merged_range_with_no_clear_owner_is_refused(tmp_path, merged, cause):
    with pytest.raises(InputError, match=cause):
        read_cargo(save(tmp_path / "list", "xlsx", [HEADER, ["A", 20, 9000], ["B", 20]], merged=[merged]))


def test_a_cell_that_shows_per_cent_is_read_so(tmp_path):
    cells = [(0.5, "0%"), (0.985, "0.0%"), (50, '0" %"'), (0.5, "0.00")]
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    sheet = old.add_sheet("tanks")
    for column, (value, code) in enumerate(cells):
        new.active.cell(1, column + 1, value).number_format = code
        sheet.write(0, column, value, xlwt.easyxf(num_format_str=code))
    new.save(tmp_path / "new")
    old.save(tmp_path / "old")
    for name in ("new", "old"):
        (sheet,) = sheets.read_workbook((tmp_path / name).read_bytes(), name)
        assert sheet.rows[0].cells == ["50%", "98.5%", "50%", "0.5"]
    cell = '<table:table-cell office:value-type="percentage" office:value="0.5"/>'
    save_ods(tmp_path / "open", f"<table:table-row>{cell}</table:table-row>")
    assert sheets.read_workbook((tmp_path / "open").read_bytes(), "open")[0].rows[0].cells == ["50%"]
