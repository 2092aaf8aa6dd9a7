"""Simulated files in the layouts of instruments and of Zemax."""

import struct
import zipfile

import h5py
import numpy as np
import pytest

import sagfit

# In counts, with the first row at the top and one point missing.
COUNTS = np.array([[10, 20, 40, 70], [30, 50, 80, 120], [60, 90, 130, 0]])
KNOWN = COUNTS != 0
NO_COUNT = 2147483640
MM_PER_COUNT = 0.5 * 600e-6 / 32768


def assert_heights(path, expected, pitch, known=KNOWN):
    """`expected` has its rows in rising y."""
    grid = sagfit.read_height_grid(path)
    np.testing.assert_allclose([np.diff(grid.x)[0], np.diff(grid.y)[0]], pitch, rtol=1e-6)
    np.testing.assert_allclose(grid.z[known], expected[known], rtol=1e-6)
    assert grid.aperture is not None
    return grid


def assert_zygo(path):
    assert_heights(path, COUNTS[::-1] * MM_PER_COUNT, 0.25, KNOWN[::-1])


def test_zygo_binary(tmp_path):
    header = bytearray(834)
    struct.pack_into(">IHI", header, 0, 0x881B036F, 1, 834)
    struct.pack_into(">I4H", header, 60, 6, 0, 0, 4, 3)
    struct.pack_into(">6f", header, 164, 0.5, 600e-9, 0, 1, 0, 0.25e-3)
    struct.pack_into(">H", header, 218, 1)
    whole = bytes(header) + b"camera" + np.where(KNOWN, COUNTS, NO_COUNT).astype(">i4").tobytes()
    path = tmp_path / "a.dat"
    path.write_bytes(whole)
    assert_zygo(path)
    with pytest.raises(sagfit.Error, match="interpolate"):
        sagfit.read_slopes(path)
    path.write_bytes(whole[:-4])
    with pytest.raises(sagfit.Error, match="cut short"):
        sagfit.read_height_grid(path)
    path.write_bytes(whole[:184] + bytes(4) + whole[188:])
    with pytest.raises(sagfit.Error, match="--pitch"):
        sagfit.read_height_grid(path)


def test_zygo_text(tmp_path):
    header = ["0"] * 13
    header[2], header[6], header[9] = "5 7 4 3", "0 0.5 6e-7 0 1 0 2.5e-4 0", "1 5 20"
    counts = " ".join(map(str, np.where(KNOWN, COUNTS, NO_COUNT).ravel()))
    points = [
        f"{5 + c} {7 + r} {1e3 * MM_PER_COUNT * count if count else 'No Data'}"
        for (r, c), count in np.ndenumerate(COUNTS)
    ]
    for lines in (
        ["Zygo ASCII Data File - Format 2", *header, "#", "1 2", "#", counts, "#"],
        ["Zygo XYZ Data File - Format 1", *header, "#", *points, "#"],
    ):
        (tmp_path / "a").write_text("\r\n".join(lines))
        assert_zygo(tmp_path / "a")


def test_zygo_datx(tmp_path):
    with h5py.File(tmp_path / "a.datx", "w") as file:
        file["Data/Surface/{1}"] = np.where(KNOWN, COUNTS / 32768, 1e308)
        file["Measurement/Surface"] = h5py.SoftLink("/Data/Surface/{1}")
        attributes = {"No Data": 1e308, "Unit": "Fringes", "Wavelength": 600e-9}
        attributes |= {"Interferometric Scale Factor": 0.5, "Obliquity Factor": 1.0}
        file["Data/Surface/{1}"].attrs.update({name: [v] for name, v in attributes.items()})
        context = file.create_group("Attributes/{2}")
        context.attrs["Data Context.Lateral Resolution:Value"] = [0.25e-3]
    assert_zygo(tmp_path / "a.datx")


def test_x3p_with_whole_numbers_and_a_list_of_valid_points(tmp_path):
    axes = "".join(
        f"<C{name}><AxisType>{kind}</AxisType><DataType>I</DataType>"
        f"<Increment>{step}</Increment><Offset/></C{name}>"
        for name, kind, step in (("X", "I", 1e-3), ("Y", "I", 2e-3), ("Z", "A", 1e-6))
    )
    with zipfile.ZipFile(tmp_path / "a.x3p", "w") as archive:
        archive.writestr(
            "scan/main.xml",
            f"<p:ISO5436_2><Record1><Axes>{axes}</Axes></Record1><Record3><MatrixDimension>"
            "<SizeX>4</SizeX><SizeY>3</SizeY><SizeZ>1</SizeZ></MatrixDimension><DataLink>"
            "<PointDataLink>z.bin</PointDataLink><ValidPointsLink>v.bin</ValidPointsLink>"
            "</DataLink></Record3></p:ISO5436_2>",
        )
        archive.writestr("scan/z.bin", COUNTS.astype("<i2").tobytes())
        archive.writestr("scan/v.bin", np.packbits(KNOWN, bitorder="little").tobytes())
    assert_heights(tmp_path / "a.x3p", COUNTS * 1e-3, (1, 2))


def test_binary_sdf(tmp_path):
    header = struct.pack("<8s34x2H4d3B", b"bISO-1.0", 4, 3, 1e-3, 2e-3, 1e-6, -1, 0, 5, 0)
    (tmp_path / "a.sdf").write_bytes(
        header + np.where(KNOWN, COUNTS, -32768).astype("<i2").tobytes()
    )
    assert_heights(tmp_path / "a.sdf", COUNTS * 1e-3, (1, 2))


@pytest.mark.parametrize("name", ["a.sdf", "a.x3p"])
def test_an_export_has_holes_unless_they_are_filled(tmp_path, name):
    x, y = (a.ravel() for a in np.meshgrid(np.linspace(-5, 5, 21), np.linspace(-5, 5, 21)))
    x, y = x[np.hypot(x, y) <= 5], y[np.hypot(x, y) <= 5]
    result = sagfit.fit(x, y, 0.02 * x, 0.01 * y + 0.1)
    for fill in (False, True):
        result.export(tmp_path / name, grid=11, fill_holes=fill)
        grid = sagfit.read_height_grid(tmp_path / name)
        assert (grid.aperture is None) == fill
        assert (grid.x[7], grid.y[8], grid.z[8, 7]) == pytest.approx((2, 3, 0.385))


def thorlabs(path, u, v):
    rows = [", ".join(map(str, row.ravel())) + "," for row in np.dstack([u, v])]
    head = ["Thorlabs Shack-Hartmann Wavefront Sensor", "Model , WFS20-5C"]
    head += ["*** CENTROIDS [pixels] ***", "Centroids X , 5", "Centroids Y , 3"]
    path.write_text("\r\n".join(head + rows))
    return path


def test_thorlabs_centroids(tmp_path):
    u, v = np.meshgrid(100 + 30.0 * np.arange(5), 50 + 30.0 * np.arange(3))
    flat, spots = thorlabs(tmp_path / "r.csv", u, v), thorlabs(tmp_path / "m.csv", u + 2, v + 4)
    with pytest.raises(sagfit.Error, match="--focal-length"):
        sagfit.read_slopes(spots)
    data = sagfit.read_slopes(spots, reference=flat, focal_length="5mm")
    first = data.x[0], data.y[0], data.dzdx[0], data.dzdy[0]
    assert first == pytest.approx((-0.3, 0.15, -2e-3, 4e-3))
    with pytest.warns(Warning, match="--reference"):
        sagfit.read_slopes(thorlabs(spots, 1.01 * u, 1.01 * v), focal_length=5)


def test_any_table_of_spots(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("spot x,spot y,ref x,ref y\n11,8,10,10\n41,8,40,10\n11,38,10,40\n41,38,40,40\n")
    data = sagfit.read_slopes(path, focal_length=5, pixel_size="10um")
    assert (data.x[0], data.dzdx[0], data.dzdy[0]) == pytest.approx((-0.15, 2e-3, -4e-3))
    with pytest.raises(sagfit.Error, match="--pixel-size"):
        sagfit.read_slopes(path, focal_length=5)


@pytest.mark.parametrize("encoding", ["utf-16", "ascii"])
def test_a_zemax_surface_as_the_nominal(tmp_path, encoding):
    path = tmp_path / "a.zmx"
    lens = "VERS 1\nMODE SEQ\nUNIT CM X\nSURF 0\n TYPE STANDARD\n CURV 0\n DISZ INFINITY\n"
    lens += "SURF 1\n TYPE EVENASPH\n CURV 0.2 0\n CONI -1\n PARM 1 0.01\n PARM 3 0.001\n"
    path.write_text(lens, encoding)
    system = sagfit.System(sagfit.Source(), [sagfit.Element(sagfit.read_nominal(path))])
    hit = sagfit.trace(system, [[0, 20, -1]], [[0, 0, 1]])
    assert hit.position[0, 2] == pytest.approx(10 * (0.4 + 0.04 + 0.064))
    path.write_text(lens + "SURF 2\n TYPE ODDASPHE\n CURV 0.1\n", encoding)
    with pytest.raises(sagfit.Error, match="1, 2; choose"):
        sagfit.read_nominal(path)
    with pytest.raises(sagfit.Error, match="ODDASPHE"):
        sagfit.read_nominal(path, surface=2)


def test_an_older_sdf_marks_bad_points_with_its_highest_value(tmp_path):
    values = np.arange(25)
    values[12] = 32767
    head = "aBCR-1.0\nNumPoints = 5\nNumProfiles = 5\nXscale = 1e-3\nYscale = 1e-3\nZscale = 1e-6\n"
    (tmp_path / "a.sdf").write_text(f"{head}DataType = 5\n*\n{' '.join(map(str, values))}\n*\n")
    assert sagfit.read_height_grid(tmp_path / "a.sdf").z[2, 2] == pytest.approx(0.012, abs=1e-4)


def test_a_short_xyz_header_with_a_scaled_no_data_count_and_a_sign(tmp_path):
    lines = ["Zygo XYZ Data File - Format 1", "0", "0", "0 0 5 5", *3 * ['" "']]
    lines += ["0 0.5 6e-07 0 1 0 0.001 0", "0", "0", "1 0 0 0 0 0 0 1", "0", "0", "#"]
    invalid = 2147483640 * 0.5 * 0.6 / 32768
    lines += [f"{k % 5} {k // 5} {invalid if k == 12 else k % 5:.3f}" for k in range(25)]
    (tmp_path / "a.xyz").write_text("\n".join([*lines, "#", ""]))
    with pytest.warns(sagfit.FitWarning, match="sign_not_applied"):
        grid = sagfit.read_height_grid(tmp_path / "a.xyz")
    assert grid.z[2, 2] == pytest.approx(0.002, abs=1e-4)


def test_what_zemax_files_hold_beyond_heights_is_named(tmp_path):
    x = np.tile(np.arange(8.0), 8)
    table = np.c_[1e-3 * np.sin(2 * x), 2e-3 * np.cos(2 * x), 0 * x, 0 * x]
    np.savetxt(tmp_path / "a.dat", table, header="8 8 1 1 0 0 0", comments="")
    with pytest.warns(sagfit.FitWarning, match="derivatives_not_used"):
        sagfit.read_height_grid(tmp_path / "a.dat")
    (tmp_path / "a.zmx").write_text("MODE SEQ\nSURF 1\n CURV 0.1\n SCBD 1 0 0 0 0.2 0 0 0\n")
    with pytest.warns(sagfit.FitWarning, match="rotation_not_applied"):
        sagfit.read_nominal(tmp_path / "a.zmx")
