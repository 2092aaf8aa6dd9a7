"""Slopes as SciPy, NumPy, h5py, Pillow and spreadsheets save them."""

import gzip
import shutil
import subprocess
import sys
import zipfile

import h5py
import numpy as np
import pytest
from PIL import Image
from scipy.io import savemat
from test_array_files import assert_reads, centred

import sagfit

NAMES = ("x", "y", "dzdx", "dzdy")
PITCH = (2, 23 / 16)


def columns(grid):
    return [a.ravel() for a in (*np.meshgrid(*grid[:2]), *grid[2:])]


def named(arrays):
    return dict(zip(NAMES, arrays, strict=True))


@pytest.mark.parametrize("compress", [False, True])
def test_matlab_variables_and_structs(tmp_path, grid, compress):
    path = tmp_path / "a.mat"
    for variables in (named(grid), {"scan": named(grid), "note": "side A"}):
        savemat(path, variables | {"unit": "um"}, do_compression=compress)
        assert assert_reads(path, grid).unit == "um"
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(sagfit.Error, match=r"cut short|damaged"):
        sagfit.read_slopes(path)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_numpy_archives_and_records(tmp_path, grid, save):
    save(tmp_path / "a.npz", **named(grid) | {"dzdx": np.asfortranarray(grid[2])})
    assert assert_reads(tmp_path / "a.npz", grid).read_as.format == "NumPy archive"
    np.save(tmp_path / "a.npy", np.rec.fromarrays(columns(grid), names=NAMES))
    assert_reads(tmp_path / "a.npy", grid)


def test_gzip_is_checked_and_limited(tmp_path, grid):
    path = tmp_path / "a.csv.gz"
    np.savetxt(path, np.transpose(columns(grid)), header="x y dzdx dzdy")
    assert_reads(path, grid)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(sagfit.Error, match=r"cut short|damaged"):
        sagfit.read_slopes(path)
    path.write_bytes(gzip.compress(b"1" * (8 << 20)))
    with pytest.raises(sagfit.Error, match="limit"):
        sagfit.read_slopes(path)


def test_a_workbook_with_its_table_on_the_second_sheet(tmp_path, grid):
    header = "".join(f'<c r="{c}2" t="s"><v>{k}</v></c>' for k, c in enumerate("BCDE"))
    rows = "".join(
        f'<row r="{r}">'
        + "".join(f'<c r="{c}{r}"><v>{v}</v></c>' for c, v in zip("BCDE", row, strict=True))
        + "</row>"
        for r, row in enumerate(np.transpose(columns(grid)), 3)
    )
    sheet = "<worksheet><sheetData>{}</sheetData></worksheet>"
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr(
            "xl/workbook.xml",
            '<workbook><sheets><sheet name="Notes" r:id="a"/><sheet name="Data" r:id="b"/>'
            "</sheets></workbook>",
        )
        book.writestr(
            "xl/_rels/workbook.xml.rels",
            '<Relationships><Relationship Id="a" Target="1.xml"/>'
            '<Relationship Id="b" Target="/xl/2.xml"/></Relationships>',
        )
        strings = "".join(f"<si><t>{name}</t></si>" for name in NAMES)
        book.writestr("xl/sharedStrings.xml", f"<sst>{strings}</sst>")
        book.writestr("xl/1.xml", sheet.format(""))
        book.writestr("xl/2.xml", sheet.format(f'<row r="2">{header}</row>{rows}'))
    assert_reads(tmp_path / "a.xlsx", grid)
    with pytest.raises(sagfit.Error, match="no sheet 'Other'"):
        sagfit.read_slopes(tmp_path / "a.xlsx", columns={"sheet": "Other"})


def test_tiff_pages_and_pairs(tmp_path, grid):
    first, second = (Image.fromarray(a.astype("f4")) for a in grid[2:])
    first.save(tmp_path / "both.tif", save_all=True, append_images=[second])
    assert_reads(tmp_path / "both.tif", centred(grid), pitch=PITCH)
    first.save(tmp_path / "sx.tif")
    second.save(tmp_path / "sy.tif", compression="tiff_adobe_deflate")
    assert_reads(tmp_path / "sx.tif", centred(grid), pitch=PITCH, y_slopes=tmp_path / "sy.tif")
    Image.fromarray(np.ones((3, 3), "u1")).save(tmp_path / "sx.tif")
    with pytest.raises(sagfit.Error, match="whole numbers"):
        sagfit.read_slopes(tmp_path / "sx.tif", pitch=1)


def test_a_normal_map_has_green_up_and_a_mask(tmp_path):
    x, y = np.meshgrid(np.arange(-10, 11), np.arange(8, -9, -1))
    normals = np.dstack([-0.02 * x, -0.01 * y - 0.2, np.ones(x.shape)])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    inside = x + y < 12
    Image.fromarray(np.rint(127.5 * (normals + 1)).astype("u1")).save(tmp_path / "n.png")
    Image.fromarray(inside).save(tmp_path / "m.png")
    data = sagfit.read_slopes(tmp_path / "n.png", pitch=1, mask=tmp_path / "m.png")
    np.testing.assert_array_equal(data.y, y.ravel())
    np.testing.assert_allclose(data.dzdx, np.where(inside, 0.02 * x, np.nan).ravel(), atol=0.006)
    np.testing.assert_allclose(
        data.dzdy, np.where(inside, 0.01 * y + 0.2, np.nan).ravel(), atol=0.006
    )


@pytest.mark.parametrize("width", [17, 21])
def test_dimension_scales_give_the_order_of_the_axes(tmp_path, grid, width):
    grid = grid[0][:width], grid[1], grid[2][:, :width], grid[3][:, :width]
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file.update({name: array.T for name, array in named(grid).items()})
        for k, axis in enumerate("xy"):
            file[axis].make_scale(axis)
            for name in NAMES[2:]:
                file[name].dims[k].attach_scale(file[axis])
    assert_reads(tmp_path / "a.nc", grid)


@pytest.mark.parametrize("layout", ["earliest", "latest"])
def test_what_was_never_written_is_not_zero(tmp_path, grid, layout):
    path = tmp_path / "a.h5"
    with h5py.File(path, "w", libver=layout) as file:
        file.update(x=grid[0], y=grid[1])
        for name in NAMES[2:]:
            file.create_dataset(name, grid[2].shape, "f8", chunks=(1, 21))
    with pytest.raises(sagfit.Error, match="never written"):
        sagfit.read_slopes(path)
    with h5py.File(path, "r+", libver=layout) as file:
        file["dzdx"][:9], file["dzdy"][:9] = grid[2][:9], grid[3][:9]
    half = np.where(np.arange(17)[:, None] < 9, grid[2:], np.nan)
    with pytest.warns(Warning, match="written"):
        assert_reads(path, (*grid[:2], *half))


def test_a_fill_value_is_missing(tmp_path, grid):
    kept = grid[2] > 0
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(x=grid[0], y=grid[1])
        for name, values, fill in (("dzdx", grid[2], -1), ("dzdy", grid[3], 9.969209968386869e36)):
            file.create_dataset(name, data=np.where(kept, values, fill), fillvalue=fill)
    assert_reads(tmp_path / "a.h5", (*grid[:2], *np.where(kept, grid[2:], np.nan)))


@pytest.mark.parametrize("kind", ["link", "virtual", "external"])
def test_data_in_another_file_are_found_or_named(tmp_path, grid, kind, monkeypatch):
    folder = tmp_path / "run"
    folder.mkdir()
    monkeypatch.chdir(folder)
    with h5py.File("part.h5", "w") as part:
        part["a"] = grid[2]
    with h5py.File("a.h5", "w") as file:
        file.update(x=grid[0], y=grid[1], dzdy=grid[3])
        if kind == "link":
            file["dzdx"] = h5py.ExternalLink("part.h5", "a")
        elif kind == "virtual":
            layout = h5py.VirtualLayout(grid[2].shape, "f8")
            layout[:] = h5py.VirtualSource("part.h5", "a", grid[2].shape)
            file.create_virtual_dataset("dzdx", layout)
        else:
            file.create_dataset("dzdx", data=grid[2], external="part.bin")
    monkeypatch.chdir(tmp_path)
    assert_reads(folder / "a.h5", grid)
    shutil.copy(folder / "a.h5", tmp_path)
    with pytest.raises(sagfit.Error, match=r"part\.(h5|bin)"):
        sagfit.read_slopes(tmp_path / "a.h5")


def test_a_file_is_refused_while_it_is_written(tmp_path, grid):
    path = tmp_path / "a.h5"
    with h5py.File(path, "w") as file:
        file.update(named(grid))
    with h5py.File(path):
        assert_reads(path, grid)
    script = "import h5py, sys; f = h5py.File(sys.argv[1], 'r+'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, path], **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(sagfit.Error, match="open for writing"):
            sagfit.read_slopes(path)
        writer.communicate(b"\n")
