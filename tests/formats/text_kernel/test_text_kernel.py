import random

import pytest
import spiceypy

import bytemap
from tests.support.spice import loaded

KERNEL = """\
Prose, where A = 9 means nothing. Café.
  \\begindata
A = 1.5D2
B=( 1, 2
    3 )  C = 'it''s, (so) '
B += -.5e-1 +4
D = ( @2000-JAN-2/12:00 @07-DEC-1990 )
A = 7
\\begintext
B = 0
\\begindata
E+='x'
"""
VALUES = {
    "A": (7,),
    "B": (1, 2, 3, -0.05, 4),
    "C": ("it's, (so)",),
    "D": (86400, -286200000),
    "E": ("x",),
}


@pytest.mark.parametrize(
    "data",
    [
        KERNEL.encode(),
        KERNEL.rstrip().encode("latin-1"),
        KERNEL.replace("\n", "\r\n").encode("utf-8-sig") + b"\x1a",
        KERNEL.replace("\n", "\r").encode(),
        KERNEL.replace("\n", " \t\r\n\r\n").encode("utf-16"),
        KERNEL.replace(" = ", "\t=\xa0").encode("utf-16-le"),
        KERNEL.replace("\n", "\x85").encode("cp037"),
    ],
    ids=range(7),
)
def test_assignments_in_the_ways_that_text_is_saved(data, opened):
    file = opened(data)
    assert file.variables == VALUES
    assert file.schema.build(file.schema.parse(data)) == data


def test_real_kernels_hold_what_spice_reads(shared):
    for path in sorted(shared.glob("corpus/spice/text/*")):
        ours = bytemap.open(path).variables
        with loaded():
            spiceypy.ldpool(str(path))
            assert set(spiceypy.gnpool("*", 0, 1000)) == set(ours)
            for name, values in ours.items():
                if isinstance(values[0], str):
                    assert list(values) == list(spiceypy.gcpool(name, 0, 1000))
                else:
                    # CSPICE's own reading of decimals is not correctly rounded.
                    theirs = spiceypy.gdpool(name, 0, 10000)
                    assert values == pytest.approx(tuple(theirs), rel=1e-15, abs=0), name
                    assert ours.numbers(name, "") == tuple(theirs), name


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        ("A = 'abc  ", 'line 3, column 5: found "\'abc  ", expected a closing quote'),
        ("A = ( 'open )\n 'b' )", "expected a closing quote"),
        ("A = 'a,b, =\nB = ( 'open )", "expected a closing quote"),
        ("A = ( 1 2 ) km\nB = 3", "SPICE ignores what follows"),
        ("A = ( 1 ))\nB = 2 )", "SPICE ignores what follows"),
        ("A = ( 1 2\n\\begintext", "to close the list"),
        ("A = ( @2021-5T10:00:00 @2021-12::10:00 @2021-63T05:06:07 )", None),
        ("A = ( @2021-01-01T24:00:00 @1-JAN-2021-12:00:60.0 @2021-JAN-01:12:00:00 1.5D )", None),
    ],
)
def test_a_slip_is_read_as_spice_reads_it(data, warning, opened, run):
    file = opened(f"KPL/FK\n\\begindata\n{data}\n".encode())
    with loaded(file.name):
        assert set(file.variables) == set(spiceypy.gnpool("*", 0, 9))
        for name, values in file.variables.items():
            read = spiceypy.gcpool if isinstance(values[0], str) else spiceypy.gdpool
            assert list(values) == list(read(name, 0, 9))
    result = run("check", file.name)
    assert result.exit_code == 0
    assert warning in result.output if warning else "warning" not in result.output


def test_the_date_that_labels_a_clock_cannot_fail_the_load(opened):
    assert opened(b"\\begindata\nSCLK_KERNEL_ID = @04-SEP-90\nA = 1\n").variables == {"A": (1,)}


def test_numbers_for_computing_are_rounded_as_spice_rounds_them(opened):
    chance = random.Random(0)
    texts = [
        f"{chance.randrange(10**whole)}.{chance.randrange(10**part):0{part}}D{chance.randint(-25, 25)}"
        for whole in (0, 1, 9, 16)
        for part in (1, 8, 13, 16, 21)
        for _ in range(20)
    ]
    variables = opened(("\\begindata\nA = (\n" + "\n".join(texts) + ")").encode()).variables
    assert variables.numbers("A", "") == tuple(map(spiceypy.prsdp, texts))
    assert variables["A"] == tuple(float(each.replace("D", "E")) for each in texts)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("A = ( 1 'x' )", "line 2, column 9: found \"'x'\", expected a number"),
        ("A = ( 'x' 1 )", "line 2, column 11: found '1', expected quoted text"),
        ("A = 1\nA += 'x'", "line 3: A would hold both"),
        ("A = ( 1 2", "expected a value, or ) to close the list of line 2"),
        ("A = ( 1\nB = 2 )", "line 3, column 3: found '='"),
        ("A = ( )", "expected a value"),
        ("A = 1E999", "expected a number"),
        ("A = nan", "expected a number"),
        ("A = @1990-FEB-30", "the calendar has no such day"),
        ("Some prose here", "expected = or += after 'Some'"),
        ("= 1", "expected the name of a variable"),
    ],
)
def test_an_error_is_located(data, message, opened, run):
    file = opened(f"\\begindata\n{data}\n".encode())
    with pytest.raises(bytemap.ParseError) as caught:
        dict(file.variables)
    assert message in str(caught.value)
    result = run("check", file.name)
    assert result.exit_code == 1 and message in result.stdout


def test_a_meta_kernel_joins_and_fills_in_its_paths(opened):
    file = opened(
        b"\\begindata\nPATH_SYMBOLS = ('A' 'AB')\nPATH_VALUES = ('/one' '/t+' 'wo')\n"
        b"KERNELS_TO_LOAD = ('$A/x' '$AB/lo+'\n'ng' 'y')"
    )
    assert (file.kind, file.listed_names()) == ("MK", ["/one/x", "/two/long", "y"])


def test_path_symbols_cannot_blow_up(opened):
    text = f"PATH_SYMBOLS='A'\nPATH_VALUES='{'x' * 900}'\nKERNELS_TO_LOAD='{'$A' * 400}'"
    with pytest.raises(bytemap.ParseError, match="at most 1024 characters"):
        opened(b"\\begindata\n" + text.encode()).listed_names()
