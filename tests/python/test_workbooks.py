"""Workbooks as XlsxWriter saves them, with merges, formats, formulas and notes."""

import numpy as np
import pytest
import xlsxwriter

import sagfit

pytestmark = pytest.mark.filterwarnings("error")

X, Y = np.meshgrid(np.arange(-4.0, 5), np.arange(-3.0, 4))
DZDX, DZDY = 3e-3 * X + 1e-3 * Y + 1e-4, 1e-3 * X - 2e-3 * Y
NAMES = ["x", "y", "dzdx", "dzdy"]


def rows(scale=1.0):
    return np.c_[X.ravel(), Y.ravel(), scale * DZDX.ravel(), scale * DZDY.ravel()]


def fill(sheet, table, top=0, left=0, style=None):
    for k, row in enumerate(table):
        sheet.write_row(top + k, left, row, style)


def expect_the_slopes(path, **options):
    data = sagfit.read_slopes(path, **options)
    np.testing.assert_allclose(np.c_[data.x, data.y, data.dzdx, data.dzdy], rows(), atol=1e-15)


def test_merged_positions_and_units(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        fill(sheet, [["Point", *NAMES]])
        sheet.merge_range(1, 1, 1, 2, "mm")
        sheet.merge_range(1, 3, 1, 4, "mm/m")
        for k, (x, y, dzdx, dzdy) in enumerate(rows(1e3)):
            sheet.write_row(2 + k, 0, [f"#{k}", x])
            sheet.write_row(2 + k, 3, [dzdx, dzdy])
            if k % 9 == 0:
                sheet.merge_range(2 + k, 2, 10 + k, 2, y)
    expect_the_slopes(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("header", "form", "scale"),
    [(" [%]", "0.00%", 1), ("", "0.0%", 1), ("", '0.0" um/mm"', 1e3), ("\r\n[um/mm]", "0", 1e3)],
)
def test_number_formats_and_escapes(tmp_path, header, form, scale):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        fill(sheet, [["x", "y", "dzdx" + header, "dzdy" + header]])
        fill(sheet, rows()[:, :2], 1)
        fill(sheet, rows(scale)[:, 2:], 1, 2, book.add_format({"num_format": form}))
    expect_the_slopes(tmp_path / "a.xlsx")


def test_notes_beside_the_table_are_heard(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        fill(sheet, [NAMES, *rows(1e3)], 1, 2)
        fill(sheet, [["Gain", 2.5], ["Slope unit", "um/mm"]], 3, 7)
        sheet.write(5, 0, "second run")
    expect_the_slopes(tmp_path / "a.xlsx")


def test_a_unit_on_another_sheet_is_named(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        fill(book.add_worksheet("Info"), [["Slope unit", "mrad"]])
        fill(book.add_worksheet("Data"), [NAMES, *rows(1e3)])
    with pytest.warns(sagfit.FitWarning, match="sheet 'Info'.*unit_unclear"):
        sagfit.read_slopes(tmp_path / "a.xlsx")


def test_formulas_count_only_if_they_were_computed(tmp_path):
    for is_computed in (True, False):
        with xlsxwriter.Workbook(tmp_path / f"{is_computed}.xlsx") as book:
            sheet = book.add_worksheet()
            fill(sheet, [NAMES, *rows()])
            for k, value in enumerate(DZDY.ravel()):
                sheet.write_formula(k + 1, 3, f"={value}", None, value if is_computed else 0)
    expect_the_slopes(tmp_path / "True.xlsx")
    with pytest.raises(sagfit.Error, match="D2' has no saved result"):
        sagfit.read_slopes(tmp_path / "False.xlsx")


def test_a_sheet_for_each_slope(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        fill(book.add_worksheet("dzdy"), DZDY)
        fill(book.add_worksheet("dzdx"), DZDX)
    expect_the_slopes(tmp_path / "a.xlsx", pitch="1000um")


def test_a_unit_as_a_currency_or_in_a_comment(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        fill(sheet, [NAMES, *rows(1e3)])
        fill(
            sheet, [r[2:] for r in rows(1e3)], 1, 2, book.add_format({"num_format": "0.0 [$mrad]"})
        )
    expect_the_slopes(tmp_path / "a.xlsx")
    with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
        sheet = book.add_worksheet()
        fill(sheet, [NAMES, *rows(1e3)])
        sheet.write_comment("C1", "unit: mrad")
    with pytest.warns(sagfit.FitWarning, match="mrad"):
        sagfit.read_slopes(tmp_path / "b.xlsx")
