import pickle
import tracemalloc

import netCDF4
import numpy as np
import pyproj
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

import bytemap
from bytemap.schema.loader import bundled_schemas
from tests.support.areas import GOES_WORDS, PS_WORDS, area_bytes, gvar_words, packed, reference

CUBE = np.arange(2 * 6 * 8).reshape(2, 6, 8)
GREY = {3: 70, 19: 0b1001, 36: 1, 52: "VISR", 53: "BRIT"}
CODES = [packed([code]) for code in (1, 1, 1, 0, 1, 1)]


@pytest.fixture
def written(tmp_path):
    def write(name="AREA0001", words=None, navigation=PS_WORDS):
        data = area_bytes(CUBE, GREY | (words or {}), navigation=navigation, prefixes=CODES)
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return write


def test_values_and_their_attributes(written):
    with xarray.open_dataset(written(), engine="bytemap") as dataset:
        assert dict(dataset.sizes) == {"time": 1, "band": 2, "line": 6, "element": 8}
        assert dataset.time.values == [np.datetime64("1991-08-19T18:01")]
        counts = np.where(np.arange(6)[:, None] == 3, np.nan, CUBE)
        assert_array_equal(dataset.counts[0], counts)
        assert_array_equal(dataset.temperature.sel(band=4)[0], 330 - counts[1] / 2)
        assert dataset.temperature.sel(band=1).isnull().all()
        assert dataset.temperature.attrs["units"] == "K"
        assert dataset.temperature.attrs["standard_name"] == "toa_brightness_temperature"
        assert dataset.latitude.attrs["units"] == "degrees_north"
        assert dataset.wavelength.values.tolist() == [0.65, 10.7]


@pytest.mark.parametrize(
    "key",
    [
        (0, 1, -1, 2),
        (slice(0), 0),
        (0, slice(None), slice(None, None, -2), [5, 1]),
        (0, slice(1, 1), slice(4, 2), slice(1, None, 3)),
    ],
)
def test_any_window(key, written):
    lazy = xarray.open_dataset(written(), cache=False)
    whole = xarray.open_dataset(written("copy.area")).load()
    xarray.testing.assert_identical(lazy.counts[key], whole.counts[key])


def test_real_files(shared):
    for each in reference(shared, "real_files")["files"]:
        pixel = each["pixels"][4]
        with xarray.open_dataset(
            shared / "corpus/area" / each["file"], engine="bytemap"
        ) as dataset:
            point = dataset.isel(line=pixel["line"], element=pixel["element"]).squeeze()
            assert_allclose(
                [point.latitude, point.longitude], [pixel["lat"], pixel["east_lon"]], 0, 1e-3
            )
            if kelvin := pixel.get("spec_temp_k", pixel.get("temp_k")):
                assert_allclose(point.temperature, kelvin, 0, 0.02)


@pytest.mark.parametrize(
    ("navigation", "words"),
    [
        (PS_WORDS, {}),
        (gvar_words(), {6: 5000, 7: 12000}),
        (["RECT", 1, 400000, 3, 950000, 5000, 5000, 6378388], {}),
    ],
)
def test_the_grid_mapping_gives_the_same_places(navigation, words, written):
    dataset = xarray.open_dataset(written(words=words, navigation=navigation))
    crs = pyproj.CRS.from_cf(dataset[dataset.counts.attrs["grid_mapping"]].attrs)
    inverse = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    places = inverse.transform(*np.meshgrid(dataset.x, dataset.y))
    assert_allclose(places, [dataset.longitude, dataset.latitude], 0, 1e-7)


def test_what_an_area_lacks_is_left_out(written):
    assert "crs" not in xarray.open_dataset(written(navigation=GOES_WORDS))
    dataset = xarray.open_dataset(
        written("b.area", navigation=["TIRO", 1]), drop_variables="counts"
    )
    assert set(dataset.variables) == {
        "time",
        "band",
        "line",
        "element",
        "wavelength",
        "temperature",
        "brightness",
    }
    assert "'TIRO' is not available" in dataset.attrs["navigation"]


def test_a_full_disk_opens_lazily(tmp_path):
    words = {9: 14568, 10: 15288, 3: 33, 52: "VISR", 53: "BRIT"}
    with (tmp_path / "disk.area").open("wb") as stream:
        stream.write(area_bytes(words=words, navigation=GOES_WORDS))
        stream.seek(768 + 7000 * 15288)
        stream.write(b"\x64" * 50 * 15288)
        stream.truncate(768 + 14568 * 15288)
    xarray.open_dataset(tmp_path / "disk.area").close()
    tracemalloc.start()
    dataset = xarray.open_dataset(tmp_path / "disk.area")
    window = dataset.isel(line=slice(7000, 7050), element=slice(7000, 7050)).load()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 << 20
    assert (window.temperature == 280).all() and window.latitude.notnull().all()


def test_chunks_many_files_and_pickling(written):
    paths = [written(f"{hour}.area", {5: hour * 10000}) for hour in (7, 5, 6)]
    assert xarray.open_dataset(paths[0], chunks={}).counts.chunks == ((1,), (1, 1), (6,), (8,))
    with xarray.open_mfdataset(paths, engine="bytemap") as series:
        assert series.time.dt.hour.values.tolist() == [5, 6, 7]
        copy = pickle.loads(pickle.dumps(series))
    assert_array_equal(copy.temperature.mean("time").sel(band=4)[0], 330 - CUBE[1, 0] / 2)


@pytest.mark.parametrize(
    "options",
    [{}, {"navigation": None, "words": {4: 0}}, {"navigation": GOES_WORDS, "words": {6: 7000}}],
)
def test_netcdf_holds_the_same(options, written, tmp_path):
    bytemap.convert(path := written(**options), tmp_path / "area.nc")
    with xarray.open_dataset(tmp_path / "area.nc", engine="netcdf4") as saved:
        assert saved.counts.dims == ("time", "band", "y", "x")
        image, saved = xarray.open_dataset(path), saved.swap_dims(y="line", x="element")
        for name in {"latitude", "longitude"} & image.variables.keys():
            assert_allclose(saved[name], image[name], 0, 2**-15)
        rounded = ["latitude", "longitude", *({"x", "y"} - image.variables.keys())]
        xarray.testing.assert_identical(
            *(each.drop_vars(rounded, errors="ignore") for each in (saved, image))
        )


def test_a_users_table(compiled, tmp_path):
    schema = compiled("""
        format: gauges
        byte_order: big
        records:
          reading:
            fields:
              day:    {type: int32, packed: YYDDD, missing: 0}
              state:  {type: uint8, missing: 9, codes: {0: calm sea, 1: rough}, doc: The sea}
              height: {type: int16, count: 2, scale: 0.5, unit: m}
              m/s:    {type: A2}
              spare:  {type: bytes, size: 2}
        file:
          readings: {type: reading, count: to_end}
    """)
    rows = "0001645f 01 00020005 6f6b 0102  00000000 09 00000001 2020 0304"
    (path := tmp_path / "gauges").write_bytes(bytes.fromhex(rows))
    dataset = xarray.open_dataset(path, engine="bytemap", schema=schema)
    assert_array_equal(dataset.day, np.array(["1991-08-19", "NaT"], "M8[s]"))
    assert_array_equal(dataset.state, [1, np.nan])
    assert dataset.state.attrs["flag_meanings"] == "calm_sea rough"
    assert (dataset.height.dims, dataset.height.units) == (("record", "height_1"), "m")
    assert dataset.height.values.tolist() == [[1, 2.5], [0, 0.5]]
    assert dataset.spare.values.tolist() == [[1, 2], [3, 4]]
    assert list(xarray.open_dataset(path, engine="bytemap", schema=schema, columns=["day"])) == [
        "day"
    ]
    bytemap.convert(path, tmp_path / "gauges.nc", schema=schema)
    with xarray.open_dataset(tmp_path / "gauges.nc") as saved:
        xarray.testing.assert_equal(saved, dataset.rename({"m/s": "m_s"}))


def test_each_table_of_each_sample(tmp_path):
    # In either form, a DAF's records hold runs of their own, which no table can.
    for name in sorted(
        bundled_schemas().keys() - {"daf", "daf-text", "daf-decimal", "daf-transfer"}
    ):
        for sample in bytemap.load_schema(name).model.samples:
            file = bytemap.open(sample.path, name)
            for kind, count in file.record_counts().items():
                for record, rows in tables_of(file, kind, count).items():
                    dataset = xarray.open_dataset(
                        sample.path, engine="bytemap", schema=name, record=record
                    )
                    assert dataset.sizes["record"] == rows
                    bytemap.convert(sample.path, tmp_path / "table.nc", None, name, record, True)
                    with xarray.open_dataset(tmp_path / "table.nc") as saved:
                        assert saved.sizes["record"] == rows


def tables_of(file, kind, count):
    """The rows of each table. A record type that is in several lists is read list by list."""
    try:
        file.table(kind)
    except bytemap.RequestError as error:
        names = str(error).split("is in several lists; choose one of ")[1].split(", ")
        return {name: len(file.table(name)) for name in names}
    return {kind: count}


def test_albedo_and_products(tmp_path):
    words = {3: 70, 19: 0b1001, 52: "GVAR", 53: "RAW "}
    (tmp_path / "a.area").write_bytes(area_bytes([[[16000]], [[16000]]], words, size=2))
    albedo = xarray.open_dataset(tmp_path / "a.area").albedo
    assert_allclose(albedo.squeeze(), [50.01, np.nan], 0, 0.005)
    assert albedo.units == "%"
    block = ["PW  ", 0, 100, 0, 250, "MM  "]
    (tmp_path / "b.area").write_bytes(
        area_bytes([[5]], {52: "PRD ", 53: "BRIT"}, calibration=block)
    )
    product = xarray.open_dataset(tmp_path / "b.area")["product"]
    assert (product.item(), product.attrs) == (2, {"long_name": "PW", "units": "mm"})


def test_xarrays_decoding_options(written):
    path = written()
    usual = xarray.open_dataset(path)
    options = ("decode_times", "decode_timedelta", "decode_coords", "mask_and_scale")
    explicit = xarray.open_dataset(path, concat_characters=True, **dict.fromkeys(options, True))
    xarray.testing.assert_identical(explicit, usual)
    raw = xarray.open_dataset(path, decode_cf=False)
    assert raw.time.dtype.kind == "i" and "latitude" in raw.data_vars
    xarray.testing.assert_equal(xarray.decode_cf(raw), usual)
    assert xarray.open_dataset(path, decode_coords="all").counts.encoding["grid_mapping"] == "crs"
    coder = xarray.coders.CFDatetimeCoder(use_cftime=True)
    time = xarray.open_dataset(path, decode_times=coder).time.item()
    assert (type(time).__module__.split(".")[0], time.isoformat()) == (
        "cftime",
        "1991-08-19T18:01:00",
    )


def test_whole_numbers_that_a_float_would_round(compiled, tmp_path):
    schema = compiled("""
        format: serials
        byte_order: big
        records:
          row:
            fields:
              whole: {type: int64}
              large: {type: uint64, missing: 0}
              small: {type: int8, missing: 0}
              day:   {type: int32, packed: YYDDD, missing: 0}
              time:  {type: int32, packed: HHMMSS, missing: -1}
        file:
          rows: {type: row, count: to_end}
    """)
    rows = [(2**53 + 1, 2**64 - 1, 127, 91231, 100), (-(2**62) - 1, 0, 0, 0, -1)]
    (path := tmp_path / "serials").write_bytes(np.array(rows, ">i8,>u8,i1,>i4,>i4").tobytes())
    bytemap.convert(path, tmp_path / "serials.nc", schema=schema)
    with netCDF4.Dataset(tmp_path / "serials.nc") as saved:
        assert saved["whole"][:].tolist() == [2**53 + 1, -(2**62) - 1]
        assert saved["large"][:].tolist() == [2**64 - 1, None]
    with pytest.warns(bytemap.errors.BytemapWarning, match="large has whole numbers"):
        dataset = xarray.open_dataset(path, engine="bytemap", schema=schema)
    assert dataset.large.values.tolist() == [2**64 - 1, dataset.large.attrs["_FillValue"]]
    raw = xarray.open_dataset(path, engine="bytemap", schema=schema, decode_cf=False)
    assert (raw.small.values.tolist(), raw.small.attrs["_FillValue"]) == ([127, 126], 126)
    assert raw.day.dtype.kind == raw.time.dtype.kind == "f"
    decoded = xarray.decode_cf(raw, decode_timedelta=True)
    assert_array_equal(decoded.day, np.array(["1991-08-19", "NaT"], "M8[s]"))
    assert_array_equal(decoded.time, np.array([60, "NaT"], "m8[s]"))
