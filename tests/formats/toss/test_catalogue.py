import json
import math
import random
import re

import pytest

import bytemap
from bytemap.formats.toss import rules
from bytemap.formats.toss.catalogue import Catalogue
from bytemap.formats.toss.target import Target

EDITABLE = (
    "  5,  'SUN',   1/ the day star\r\n"
    "\r\n"
    " -7,  'OLD',   3, 1., 2./   retired\r\n"
    " 10,  'SITE',  2, 3.9D1,\r\n"
    "      283., 2*0./  moved in 1984\r\n"
    " 12,  'HALF',  4, 90./\r\n"
    " 20   'STAR'   3  051260. +455643. 2/"
)


@pytest.fixture
def opened(tmp_path):
    def open_text(text, **options):
        (tmp_path / "targets.cat").write_text(text, newline="")
        return bytemap.open(tmp_path / "targets.cat", "toss", **options)

    return open_text


@pytest.fixture
def specimen(shared):
    """The lines of the specification's own sample."""
    text = (shared / "specs" / "toss-target-catalogue.txt").read_text()
    return re.search(r"RECORD 1 ->(.*?'IN-SITU'.*?/\n)", text, re.S)[1].splitlines(keepends=True)


def saved(catalogue, folder):
    catalogue.save(folder / "saved.cat", overwrite=True)
    return (folder / "saved.cat").read_bytes().decode()


def test_the_specifications_sample(specimen, opened, tmp_path, run):
    catalogue = opened("".join(specimen))
    ids = [3, 4, 6, 10, 15, 21, 25, 51, 53, 54, 55, 60, 201, 202, 203, 204, 900]
    assert [target.id for target in catalogue.targets] == ids
    assert (catalogue[10].name, catalogue[10].type) == ("GSFC", 2)
    assert catalogue[10].data == [39, 283, 0, 0]
    assert catalogue[25].values == {"source": "ephemeris", "unit": 24}
    assert [target.id for target in catalogue.find("mytown")] == [201, 202, 203, 204]
    assert (catalogue[900].data, catalogue.faults) == ([], [])
    assert saved(catalogue, tmp_path) == "".join(specimen)
    assert run("check", tmp_path / "saved.cat").stdout.endswith("saved.cat: toss, ok\n")


def test_each_missing_slash_is_reported_at_its_own_record(specimen, opened):
    for index, line in enumerate(specimen):
        diagnostics = []
        text = "".join([*specimen[:index], line.replace("/", ""), *specimen[index + 1 :]])
        opened(text).check(diagnostics.append)
        assert [(each.error.line, each.error.record) for each in diagnostics] == [(index + 1,) * 2]
        assert "no closing slash" in str(diagnostics[0].error)


def test_the_stars_match_the_print_out_of_1987(shared):
    folder = shared / "corpus" / "toss"
    listing = (folder / "example1_u19_head.txt").read_text()
    printed = re.findall(r"^ +(\d+) +(BS ?\d+) +([\d.]+) +([-\d.]+)$", listing, re.M)
    targets = bytemap.open(folder / "example1.u08").targets
    assert len(printed) == 5
    for target, (number, name, *angles) in zip(targets, printed, strict=True):
        assert (target.id, target.name) == (int(number), name)
        ours = [target.values["right_ascension"], target.values["declination"]]
        assert ours == pytest.approx(list(map(float, angles)), abs=0.00050001)
    assert targets[0].remark == "FILE NAME = EXAMPLE1.U08"


def test_the_manuals_catalogue(shared, tmp_path):
    path = shared / "corpus" / "toss" / "quikvis_manual_catalogue.txt"
    catalogue = bytemap.open(path)
    assert len(catalogue.targets) == 21
    assert (catalogue[22].name, catalogue[22].values["declination"]) == ("R=120,D=-45", -45)
    assert (catalogue[101].name, catalogue[101].type) == ("MERCURY", 1)
    assert saved(catalogue, tmp_path) == path.read_text()


ORBIT = {"source": "elements", "frame": "TOD", "epoch": "1985-08-08T12:00:00"}


@pytest.mark.parametrize(
    ("text", "values", "extra"),
    [
        ("1, 4., , 5.", {}, [4, None, 5]),
        (
            "2, -39., 283., .5, .2",
            {"latitude": -39, "longitude": 283, "altitude": 0.5, "oblate": True},
            [],
        ),
        (
            f"3, {math.pi}, {-math.pi / 4}, .4",
            {"right_ascension": 180, "declination": -45, "angle_form": "radians"},
            [],
        ),
        (
            "3, 10, 20, .5, 7",
            {"right_ascension": 10, "declination": 20, "angle_form": "degrees"},
            [7],
        ),
        (
            "3, 233000., -003000., -.5",
            {"right_ascension": 352.5, "declination": -0.5, "angle_form": "sexagesimal"},
            [],
        ),
        ("4, 270., -5.", {"azimuth": 270, "elevation": -5}, []),
        ("6, 90., 150., 0.", {"azimuth": 90, "altitude": 150, "oblate": False}, []),
        ("7, 0., 24.", {"source": "name"}, [24]),
        ("7, 1.9, 24., 25.", {"source": "ephemeris", "unit": 24}, [25]),
        (
            "7, 1., 3., 850808.12, 2., 1, 2, 3, 4, 5, 6, 7",
            ORBIT
            | {"elements": "Cartesian", "x": 1, "y": 2, "z": 3}
            | {"x_rate": 4, "y_rate": 5, "z_rate": 6},
            [7],
        ),
        (
            "7, 1., 3., 850808.12, 1., 7000, .1, 3, 4, 5, 6",
            ORBIT
            | {"elements": "Keplerian", "semimajor_axis": 7000, "eccentricity": 0.1}
            | {"inclination": 3, "node": 4, "argument": 5, "mean_anomaly": 6},
            [],
        ),
        ("8, 20*1.", {}, [1] * 20),
    ],
)
def test_values_by_name(text, values, extra, opened):
    [target] = opened(f"1, 'X', {text}/\n").targets
    assert (target.values, target.extra) == (values, extra)


@pytest.mark.parametrize(
    ("packed", "epoch"),
    [
        ("991231.235959", "1999-12-31T23:59:59"),
        ("050102.0304055", "1905-01-02T03:04:05.500000"),
        ("1000229.", "2000-02-29T00:00:00"),
        *(
            (bad, None)
            for bad in ("850229.", "850808.25", "850808.000099", "-850808.", "0", "1D99")
        ),
    ],
)
def test_epochs(packed, epoch, opened):
    assert opened(f"1, 'X', 7, 1, 1, {packed}, 2, 6*1./")[1].values["epoch"] == epoch


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("5, 'B', 8/", "line 2, column 1: found 5 again, expected an id that is not repeated"),
        ("4, 'B', 8/", "line 2, column 1: found 4 after 5, expected ids in ascending order"),
        ("6, 'B', 9/", "line 2, column 9: found 9, expected a type of at most 8"),
        ("6, , 8/", "line 2.*expected the target's name"),
        ("6, 'B'/", "line 2.*expected the target's type"),
        (", 'B', 8/", "line 2.*expected the target's id"),
        ("6, 'B', 8, 21*0./", "line 2: found more values, expected at most 20"),
        ("IDTARG  TARGNAME", "line 2.*a title or a comment"),
        ("6, 'B', 8, X/", "line 2, column 12: found 'X'"),
    ],
)
def test_what_stops_the_reader(line, message, opened, run, tmp_path):
    text = f"5, 'A', 8/\n{line}\n7, 'C', 8/\n"
    with pytest.raises(bytemap.ParseError, match=message):
        _ = opened(text).targets
    lenient = opened(text, lenient=True)
    assert ([target.name for target in lenient.targets], len(lenient.faults)) == (["A", "C"], 1)
    result = run("check", tmp_path / "targets.cat")
    assert re.fullmatch(f"error: .*{message}.*\n.*1 error\n", result.stdout)
    assert result.exit_code == 1


def test_ignored_records_escape_every_rule_and_are_kept(opened, tmp_path, run):
    text = "5, 'A', 8/\n0, 'B', 99/\n-3/\n5, 'C', 0/\n99, 'D', -2, 1./\n, , 0/\n6, 'E', 8/\n"
    catalogue = opened(text)
    assert ([target.name for target in catalogue.targets], catalogue.faults) == (["A", "E"], [])
    assert saved(catalogue, tmp_path) == text
    assert len(run("check", tmp_path / "saved.cat").stdout.splitlines()) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2, 1., 2., 3.", "oblate, value 4 of the 4"),
        ("2, 1., , 3., 4., 5.", "longitude, value 2 of the 4"),
        ("3, 1., 2.", "angle_form, value 3 of the 3"),
        ("4, 1.", "elevation, value 2 of the 2"),
        ("6, 1., 2.", "oblate, value 3 of the 3"),
        ("7", "source, value 1 of the 1"),
        ("7, 2.", "unit, value 2 of the 2"),
        ("7, 9*1.", "mean_anomaly, value 10 of the 10"),
        ("7, 3., 24.", "found 3.0, expected 0 .name. or 1 .elements. or 2 .ephemeris."),
    ],
)
def test_a_target_that_lacks_a_value_is_reported_and_left_out(text, message, opened, run, tmp_path):
    catalogue = opened(f"1, 'A', 8/\n2, 'B', {text}/\n3, 'C', 8/\n")
    assert [target.id for target in catalogue.targets] == [1, 3]
    assert re.search(f"line 2.*{message}.*target 2 is left out", str(*catalogue.faults))
    with pytest.raises(bytemap.ParseError, match=message):
        catalogue[2]
    assert run("check", tmp_path / "targets.cat").exit_code == 1
    assert "target 2 is left out" in run("info", tmp_path / "targets.cat").stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("'SATRUN', 1", "did you mean 'SATURN'"),
        ("'NOONZENITH3', 5", "a name that type 5 knows"),
        ("'X', 2, 283., 39., 0., 0.", "-90 to 90 degrees of latitude"),
        ("'X', 7, 1, 4, 850808., 2, 6*1.", "1 .M50. or 2 .MDT. or 3 .TOD."),
        ("'X', 7, 1, 1, 850808., 1, 7000., 1.5, 4*0.", "an eccentricity"),
    ],
)
def test_a_target_that_cannot_be_located_is_a_warning(text, message, opened, run, tmp_path):
    assert len(opened(f"1, {text}/\n").targets) == 1
    result = run("check", tmp_path / "targets.cat")
    assert re.fullmatch(f"warning: .*{message}.*cannot be located\n.*ok\n", result.stdout)


def test_check_applies_the_rules_beside_lines_that_do_not_parse(opened):
    diagnostics = []
    opened("5, 'A', 8/\nWHAT\n4, 'B', 8/\n5, 'C', 8/\n6, 'D', 4/\n").check(diagnostics.append)
    assert [(each.error.line, each.is_warning) for each in diagnostics] == [
        (line, False) for line in (2, 3, 4, 5)
    ]


def test_the_rules_for_columns_select_the_records_that_break_a_rule(opened):
    chance = random.Random(1)
    values = "0 1 2 3 2.4 -.4 -.5 95. 1.6 899999. 850230. 850808.9999999999 1.5 -7000 1D99 1*"
    lines = []
    for number in range(1, 1501):
        kind = chance.choice([1, 2, 3, 3, 4, 5, 6, 7, 7, 7, 7, 8])
        data = ["1", "1", "850808.12", "1", "7000", ".1", "1", "2", "3", "4"]
        data[chance.randrange(6 if kind == 7 else 3)] = chance.choice(values.split())
        data = data[: chance.choice([1, 3, 10, 10, 10])]
        name = chance.choice(["sun", "MIDZENITH1", "X"])
        lines.append(f"{number} '{name}' {kind} {' '.join(data)}/\n")
    catalogue = opened("".join(lines))
    targets = [Target(**record) for record in catalogue["targets"]]
    broken = [bool(rules.missing_value(each) or any(rules.doubts(each))) for each in targets]
    assert 400 < sum(broken) < 1100
    assert rules.suspects(catalogue.table()).tolist() == broken


def test_errors_keep_their_place_in_a_long_catalogue(opened):
    lines = [f"{number}, 'A', 4, 1., -5./" for number in range(1, 5001)]
    lines[10], lines[2999] = "WHAT", "3000, 'A', 8, 20*, 1./"
    lines[4000], lines[4500] = "7, 'A', 8/", "4501, 'A', 4, 1., 95./"
    catalogue, diagnostics = opened("\n".join(lines), lenient=True), []
    catalogue.check(diagnostics.append)
    assert [(each.error.line, each.error.column, each.error.found) for each in diagnostics] == [
        (11, 1, "'WHAT'"),
        (3000, None, "more values"),
        (4001, 1, "7 again"),
        (4501, 19, "95.0"),
    ]
    assert set(range(1, 5001)) - {target.id for target in catalogue.targets} == {11, 3000, 4001}


def test_edits_leave_the_other_lines_and_the_remarks(opened, tmp_path):
    catalogue = opened(EDITABLE)
    catalogue.edit(10, data=[39, 283.5, 0, 0])
    catalogue.edit(12, data=(90, 45, None, 1))
    catalogue.edit(5, name="MOON")
    catalogue.add(11, "IT'S", 8, remark="new")
    assert catalogue.add(30, "END", 4, [1, 2]).values == {"azimuth": 1, "elevation": 2}
    assert saved(catalogue, tmp_path) == (
        "  5,  'MOON',   1/ the day star\r\n"
        "\r\n"
        " -7,  'OLD',   3, 1., 2./   retired\r\n"
        " 10,  'SITE',  2, 3.9D1,\r\n"
        "      283.5, 2*0./  moved in 1984\r\n"
        "11, 'IT''S', 8/  new\r\n"
        " 12,  'HALF',  4, 90., 45., , 1./\r\n"
        " 20   'STAR'   3  051260. +455643. 2/\r\n"
        "30, 'END', 4, 1., 2./\r\n"
    )
    assert bytemap.open(tmp_path / "saved.cat").targets == catalogue.targets


def test_a_new_id_moves_a_target_and_a_removed_one_is_free(opened, tmp_path):
    catalogue = opened(EDITABLE)
    catalogue.remove(10)
    catalogue.edit(20, id=1, remark="first now")
    catalogue.edit(5, id=10, remark="")
    catalogue.save(tmp_path / "targets.cat", overwrite=True)
    again = bytemap.open(tmp_path / "targets.cat").targets
    assert [(each.id, each.name, each.remark) for each in again] == [
        (1, "STAR", "first now"),
        (10, "SUN", ""),
    ]
    with pytest.raises(bytemap.RequestError, match="has no target 20"):
        catalogue[20]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda it: it.add(12, "X", 8), "has a target 12 already"),
        (lambda it: it.edit(5, id=10), "has a target 10 already"),
        (lambda it: it.add(0, "X", 8), "would ignore it"),
        (lambda it: it.add(6.5, "X", 8), "found 6.5"),
        (lambda it: it.add(6, "X", 9), "at most 8"),
        (lambda it: it.add(6, None, 8), "the target's name"),
        (lambda it: it.add(6, "X" * 17, 8), "at most 16"),
        (lambda it: it.add(6, "X", 8, [0] * 21), "at most 20"),
        (lambda it: it.add(6, "X", 8, 3.0), "a list"),
        (lambda it: it.add(6, "X", 8, remark="a\nb"), "one line"),
        (lambda it: it.edit(5, type=2), "latitude"),
        (lambda it: it.edit(5, nmae="X"), "did you mean 'name'"),
        (lambda it: it.remove(-7), "has no target -7"),
        (lambda it: it["SUN"], "try find"),
    ],
)
def test_a_refused_edit_changes_nothing(edit, message, opened, tmp_path):
    catalogue = opened(EDITABLE)
    with pytest.raises(bytemap.Error, match=message):
        edit(catalogue)
    assert saved(catalogue, tmp_path) == EDITABLE


def test_an_edit_does_not_hide_that_a_record_has_too_many_values(opened, tmp_path):
    catalogue = opened("1, 'A', 8, 20*0., 1./\n", lenient=True)
    with pytest.raises(bytemap.BuildError, match="more values than a reader takes"):
        catalogue.edit(1, name="B")
    catalogue.edit(1, data=[2], remark="")
    assert saved(catalogue, tmp_path) == "1, 'A', 8, 2./\n"


def test_an_edit_puts_a_record_that_was_out_of_order_in_its_place(opened, tmp_path):
    catalogue = opened("5, 'A', 8/\n4, 'B', 8/\n", lenient=True)
    catalogue.edit(4)
    assert saved(catalogue, tmp_path) == "4, 'B', 8/\n5, 'A', 8/\n"


def test_saving_loses_nothing(opened, tmp_path):
    with pytest.raises(bytemap.FileError, match="exists"):
        opened(EDITABLE).save(tmp_path / "targets.cat")
    with pytest.raises(bytemap.BuildError, match="would drop"):
        saved(opened("MY TARGETS\n" + EDITABLE, lenient=True), tmp_path)


def test_a_catalogue_from_nothing(tmp_path):
    catalogue = Catalogue.new()
    catalogue.add(2, "MOON", 1)
    catalogue.add(1, "POLE", 3, [0, 90, 1])
    assert saved(catalogue, tmp_path) == "1, 'POLE', 3, 0., 90., 1./\n2, 'MOON', 1/\n"


@pytest.mark.parametrize("code", ["utf-8-sig", "utf-16", "latin-1", "cp037"])
def test_an_edit_keeps_the_files_code(code, tmp_path):
    text = "1, 'MALMÖ', 2, 55.6, 13., 0., 1./ café\n2, 'SUN', 1/\n"
    (tmp_path / "old").write_bytes(text.encode(code))
    catalogue = bytemap.open(tmp_path / "old")
    assert (catalogue[1].name, catalogue[1].remark) == ("MALMÖ", "café")
    catalogue.edit(2, name="MOON")
    catalogue.save(tmp_path / "new")
    assert (tmp_path / "new").read_bytes() == text.replace("SUN", "MOON").encode(code)


def test_info(samples, run):
    summary = json.loads(run("info", "--json", samples / "sample_targets.cat").stdout)
    assert (summary["records"], summary["targets"], summary["ids"]) == ({"target": 9}, 8, "1 to 70")
    assert list(summary["types"].items())[:2] == [("moving celestial", 1), ("Earth-fixed", 1)]
