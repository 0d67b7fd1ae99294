"""Creating and changing binary files, with CSPICE reading the results."""

import contextlib
import gzip
import io
import shutil
import subprocess
import sys

import numpy as np
import pytest
import spiceypy

import bytemap
from bytemap import storage
from bytemap.compute.ephemeris import Ephemeris
from bytemap.formats.daf.editing import create_daf, edit_daf, sort_daf, write_comments
from tests.support.spice import arrays_in_bytemap, arrays_in_spice, comments_in_spice


def fill(writer, numbers):
    for number in numbers:
        writer.add(f"array {number}", [number, -0.5], [number, 2, 3, -4], np.arange(number + 1.0))


def expected(numbers):
    return [
        (
            f"array {number}",
            np.array([number, -0.5], "<f8").tobytes(),
            [number, 2, 3, -4],
            np.arange(number + 1, dtype="<f8").tobytes(),
        )
        for number in numbers
    ]


def faults_of(path):
    diagnostics = []
    bytemap.open(path).check(diagnostics.append)
    return [str(each.error) for each in diagnostics if not each.is_warning]


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("count", [0, 24, 25, 26, 51])
@pytest.mark.parametrize("appended", [False, True])
def test_arrays_read_back_both_ways(count, order, appended, tmp_path):
    path, at_first = tmp_path / "file", max(count - 3, 0) if appended else count
    with create_daf(path, id_word="DAF/TEST", byte_order=order) as writer:
        fill(writer, range(at_first))
    with edit_daf(path) as writer:
        fill(writer, range(at_first, count))
    assert arrays_in_bytemap(path) == arrays_in_spice(path) == expected(range(count))
    assert arrays_in_spice(path, backwards=True) == expected(reversed(range(count)))
    assert (bytemap.open(path).byte_order, faults_of(path)) == (order, [])
    assert path.stat().st_size % 1024 == 0


def test_the_example_of_the_specification_has_the_addresses_that_spice_gives(tmp_path):
    with create_daf(tmp_path / "file", 25, 27, reserved=10) as writer:
        for size in (100, 200, 150):
            writer.add("n" * 312, np.zeros(25), [0] * 25, np.ones(size))
    file = bytemap.open(tmp_path / "file")
    assert [(a.begin, a.end) for a in file.arrays] == [(1665, 1764), (1765, 1964), (1965, 2114)]
    header = file["file_record"]
    assert [header[k] for k in ("first_summary", "last_summary", "free_address")] == [12, 18, 2433]
    assert file.comments == comments_in_spice(tmp_path / "file") == ""


@pytest.mark.parametrize(("nd", "ni"), [(0, 2), (124, 2), (0, 250), (1, 3), (4, 3)])
def test_any_size_of_summary(nd, ni, tmp_path):
    with create_daf(path := tmp_path / "file", nd, ni) as writer:
        for number in range(3):
            writer.add(f"n{number}", np.arange(nd) + 0.5, range(ni - 2), [number, 7.0])
    doubles = (np.arange(nd) + 0.5).astype("<f8").tobytes()
    wanted = [
        (f"n{n}", doubles, list(range(ni - 2)), np.array([n, 7], "<f8").tobytes()) for n in range(3)
    ]
    assert arrays_in_spice(path) == wanted
    for suffix in ("tsp", "xsp"):
        bytemap.convert(path, tmp_path / f"file.{suffix}")
        assert arrays_in_bytemap(tmp_path / f"file.{suffix}") == wanted


@pytest.mark.parametrize(
    "options",
    [
        {"nd": 125, "ni": 2},
        {"nd": 2, "ni": 1},
        {"nd": -1},
        {"nd": 10**12},
        {"reserved": -1},
        {"id_word": "SPK"},
        {"internal_name": "n" * 61},
        {"byte_order": "middle"},
        {"comments": "a\0b"},
    ],
)
def test_a_file_that_cannot_be_made_leaves_nothing(options, tmp_path):
    with pytest.raises(bytemap.Error), create_daf(tmp_path / "file", **options):
        pass
    assert list(tmp_path.iterdir()) == []


@pytest.fixture
def three(tmp_path):
    with create_daf(path := tmp_path / "three", id_word="DAF/TEST", byte_order="big") as writer:
        fill(writer, range(3))
    return path


@pytest.mark.parametrize(
    "array",
    [
        ("n" * 41, [0, 0], [0] * 4, [1]),
        ("n", [0], [0] * 4, [1]),
        ("n", [0, 0], [0] * 6, [1]),
        ("n", [0, 0], [2**31, 0, 0, 0], [1]),
        ("n", [0, 0], [0.5, 0, 0, 0], [1]),
        ("n", [0, 0], [0] * 4, ["one"]),
    ],
)
def test_an_array_that_does_not_fit_changes_nothing(array, three):
    before = three.read_bytes()
    with pytest.raises(bytemap.BuildError, match="three"), edit_daf(three) as writer:
        writer.add(*array)
    assert three.read_bytes() == before


def test_instalments_count_only_once_they_are_finished(three):
    with edit_daf(three) as writer:
        with contextlib.suppress(KeyError), writer.adding("lost", [0, 0], [0] * 4) as stale:
            stale(np.ones(1000))
            raise KeyError
        assert arrays_in_spice(three) == expected(range(3))
        with writer.adding("array 3", [3, -0.5], [3, 2, 3, -4]) as extend:
            extend([0, 1])
            with pytest.raises(bytemap.Error, match="already finished"):
                stale([9])
            with pytest.raises(bytemap.Error, match="another array"):
                fill(writer, [9])
            extend(np.array([2.0, 3.0], ">f8"))
    assert arrays_in_spice(three) == expected(range(4))
    assert three.stat().st_size % 1024 == 0


def test_elements_by_address_and_replaced_summaries(three):
    last = bytemap.open(three).arrays[-1]
    with edit_daf(three) as writer:
        writer.update(last.begin + 1, [10, 20])
        writer.replace(-1, name="renamed", doubles=[8, 9])
        writer.replace(0, integers=[5, 6, 7, 8])
        with pytest.raises(bytemap.Error, match="not within one array"):
            writer.update(last.end, [1, 2])
        with pytest.raises(bytemap.Error, match="no array at index 3"):
            writer.replace(3, name="")
    first, _, (name, doubles, integers, elements) = arrays_in_spice(three)
    assert (first[0], first[2], name, integers) == (
        "array 0",
        [5, 6, 7, 8],
        "renamed",
        [2, 2, 3, -4],
    )
    assert np.frombuffer(doubles + elements, "<f8").tolist() == [8, 9, 0, 10, 20]
    file = bytemap.open(three)
    assert file.elements(last.begin + 1, last.end).tolist() == [10, 20]
    with pytest.raises(bytemap.Error, match="has addresses 1 to 512"):
        file.elements(0, 1)


def test_sorting(three, tmp_path):
    sort_daf(three, tmp_path / "down", lambda array: -array.doubles[0])
    assert arrays_in_spice(tmp_path / "down") == expected([2, 1, 0])
    sort_daf(tmp_path / "down", tmp_path / "down", overwrite=True)
    assert arrays_in_spice(tmp_path / "down") == expected([0, 1, 2])


@pytest.mark.parametrize(
    "text", ["one\n\nthree\n", ("x" * 99 + "\n") * 10, ("a" + " " * 50 + "b\n") * 77, ""]
)
def test_comments_are_written_as_spice_reads_them(text, three):
    write_comments(three, "these are replaced\n" * 70)
    write_comments(three, text)
    assert bytemap.open(three).comments == comments_in_spice(three) == text
    assert arrays_in_spice(three) == expected(range(3))


def test_real_comments_are_read_as_spice_reads_them(shared):
    for name in ("spk/mro_psp60.big.bsp", "spk/Ryugu-21.bsp", "ck/insight_surf_ops_v1.bc"):
        path = shared / "corpus/spice" / name
        assert bytemap.open(path).comments == comments_in_spice(path) != ""


@pytest.mark.parametrize("name", ["mro_psp60.big.bsp", "de405s_bigendian.bsp", "de441-1969.bsp"])
def test_an_array_appended_to_a_real_file(name, shared, tmp_path):
    path = shutil.copyfile(shared / "corpus/spice/spk" / name, tmp_path / name)
    before, order = arrays_in_bytemap(path), bytemap.open(path).byte_order
    with edit_daf(path) as writer:
        writer.copy(bytemap.open(shared / "reference/daf_tiny/tiny.bsp").arrays[0])
    added = arrays_in_spice(shared / "reference/daf_tiny/tiny.bsp")
    assert arrays_in_spice(path) == before + added
    assert (bytemap.open(path).byte_order, faults_of(path)) == (order, [])


def test_spice_can_append_to_a_file_written_here(tmp_path):
    with create_daf(path := tmp_path / "file", id_word="DAF/SPK") as writer:
        fill(writer, range(25))
    handle = spiceypy.spkopa(str(path))
    spiceypy.spkw08(handle, 5, 0, "J2000", 0, 1, "theirs", 1, 2, np.ones((2, 6)), 0, 1)
    spiceypy.spkcls(handle)
    *ours, theirs = arrays_in_bytemap(path)
    assert (ours, theirs[0]) == (expected(range(25)), "theirs")


class Recorder(io.FileIO):
    """Keeps the file as it stands after each write, which is what a kill would leave."""

    def write(self, data):
        written = super().write(data)
        with open(self.name, "rb") as stream:
            self.stages.append(stream.read())
        return written


def test_an_append_that_is_killed_at_any_point_leaves_the_earlier_arrays(tmp_path, monkeypatch):
    with create_daf(path := tmp_path / "file", id_word="DAF/TEST") as writer:
        fill(writer, range(23))
    with monkeypatch.context() as patch, Recorder(path, "r+") as recorder:
        recorder.stages = []
        patch.setattr(storage, "updating", lambda _: contextlib.nullcontext(recorder))
        with edit_daf(path) as writer:
            fill(writer, range(23, 26))
    counts = set()
    for number, stage in enumerate(dict.fromkeys(recorder.stages)):
        (killed := tmp_path / f"killed{number}").write_bytes(stage)
        counts.add(count := len(bytemap.open(killed).arrays))
        assert arrays_in_bytemap(killed) == arrays_in_spice(killed) == expected(range(count))
        assert arrays_in_spice(killed, backwards=True) == expected(reversed(range(count)))
        assert faults_of(killed) == []
        with edit_daf(killed) as writer:
            fill(writer, range(count, 27))
        assert arrays_in_spice(killed, backwards=True) == expected(reversed(range(27)))
    assert counts == {23, 24, 25, 26}


APPENDING = """
import itertools, sys
from bytemap.formats.daf.editing import edit_daf
with edit_daf(sys.argv[1]) as writer:
    for number in itertools.count():
        writer.add(f"array {number}", [0, 0], [0] * 4, [number] * 1000)
        print(number, flush=True)
"""


def test_a_process_that_is_killed_while_it_appends_leaves_what_it_had_added(tmp_path):
    with create_daf(path := tmp_path / "file", id_word="DAF/TEST"):
        pass
    with subprocess.Popen([sys.executable, "-c", APPENDING, path], stdout=subprocess.PIPE) as child:
        assert b"30\n" in child.stdout
        child.kill()
    elements = [array.elements.tolist() for array in bytemap.open(path).arrays]
    assert len(elements) > 30 and elements == [[n] * 1000 for n in range(len(elements))]
    assert arrays_in_spice(path) == arrays_in_bytemap(path)


def test_only_a_plain_binary_file_is_changed_in_place(three, tmp_path):
    bytemap.convert(three, text := tmp_path / "three.xsp")
    (packed := tmp_path / "packed").write_bytes(gzip.compress(three.read_bytes()))
    for path, message in ((text, "convert it to binary"), (packed, "gzipped")):
        with pytest.raises(bytemap.Error, match=message), edit_daf(path):
            pass


def test_a_segment_past_two_gigabytes_of_a_sparse_file(samples, tmp_path):
    data, far = bytearray((samples / "sample.bsp").read_bytes()), 2**31 + 4096
    array = bytemap.open(samples / "sample.bsp").arrays[0]
    old = np.array([array.begin, array.end], "<i4")
    data = data.replace(old.tobytes(), (old - array.begin + far // 8 + 1).astype("<i4").tobytes())
    with (tmp_path / "sparse").open("wb") as stream:
        stream.write(data)
        stream.seek(far)
        stream.write(array.elements.tobytes().ljust(1024, b"\0"))
    state, _ = Ephemeris(tmp_path / "sparse").state(-901, 43201.0, 10)
    np.testing.assert_allclose(state, [1.5e8, 30, 0, 0, 30, 0], 1e-12)


@pytest.mark.parametrize("change", [(b"\n", b"\r\n"), (b"\r\n", b"\n"), (b"\r", b"\n")])
def test_damage_by_a_text_mode_transfer_is_named(change, samples, tmp_path):
    (tmp_path / "file").write_bytes((samples / "sample.bsp").read_bytes().replace(*change))
    with pytest.raises(bytemap.ParseError, match="text-mode transfer"):
        Ephemeris(tmp_path / "file")


def test_check_finds_a_broken_link_and_a_segment_of_the_wrong_size(samples, tmp_path):
    schema = bytemap.load_schema("daf")
    tree = schema.parse((samples / "sample.bsp").read_bytes())
    tree["summary_records"][0]["summaries"][1]["elements"][-1] = 2
    data = bytearray(schema.build(tree))
    data[80] = 9
    (tmp_path / "file").write_bytes(data)
    link, segment = faults_of(tmp_path / "file")
    assert "file_record.last_summary: found 9, expected 3" in link
    assert "segment 2: " in segment
