"""The page, in one headless Chromium. Without one, these tests skip."""

import contextlib
import re
import struct

import pytest

from tools.browser import chromium, find_chromium, serving

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)
pytestmark = pytest.mark.skipif(not find_chromium(), reason="there is no Chromium on PATH")


@pytest.fixture(scope="module")
def tab():
    with chromium() as browser:
        yield browser.new_page(viewport={"width": 1300, "height": 700})


@pytest.fixture
def view(tab):
    """Opens a file. The page must raise no error, and ask nobody but its own server."""
    problems, urls, own = [], [], []
    listeners = {
        "pageerror": lambda error: problems.append(error),
        "console": lambda message: problems.append(message.text),
        "request": lambda request: urls.append(request.url),
    }
    for name, listener in listeners.items():
        tab.on(name, listener)
    with contextlib.ExitStack() as stack:

        def open_file(file, schema=None, status="no errors"):
            own.append(stack.enter_context(serving(file, schema)).url)
            tab.goto(own[-1])
            expect(tab.locator("#status")).to_have_text(status)
            return tab

        yield open_file
        tab.goto("about:blank")
    for name, listener in listeners.items():
        tab.remove_listener(name, listener)
    assert problems == []
    assert [url for url in urls if not url.startswith(tuple(own))] == []


def byte(page, offset):
    return page.locator(f".hex[data-offset='{offset}']")


def jump(page, target):
    page.keyboard.press("g")
    page.keyboard.insert_text(target)
    page.keyboard.press("Enter")
    expect(page.locator("#jump")).not_to_be_focused()


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def expect_field(page, label):
    expect(page.locator("#details b")).to_have_text(label)


def test_bytes_and_fields_of_a_real_catalogue_are_linked(view, shared):
    file = shared / "corpus/other/BSC5"
    page, stored = view(file), file.read_bytes()
    byte(page, 28 + 32 + 23).click()
    expect_field(page, "stars[1].magnitude")
    magnitude = struct.unpack_from("<h", stored, 28 + 32 + 22)[0] / 100
    expect(page.locator("#details")).to_contain_text(f"int16{magnitude} mag")
    expect(page.locator("#details .doc")).to_have_text("Visual magnitude")
    page.locator("#tree .row", has_text="declination").click()
    expect(page.locator(".hex.lit")).to_have_text(stored[72:80].hex(" ").split())
    declination = repr(struct.unpack_from("<d", stored, 72)[0])
    expect(page.locator("#types .fits", has_text="float64")).to_contain_text(declination)


def test_a_real_text_file_opens_as_lines(view, shared):
    file = shared / "corpus/other/stations.tle"
    page = view(file)
    jump(page, "line 6")
    press(page, *["ArrowRight"] * 9)
    expect_field(page, "sets[1].line2.inclination")
    expect(page.locator(".lit")).to_have_text(list(file.read_text().splitlines()[5][8:16]))
    expect(page.locator(".cell.unclaimed")).to_have_count(0)
    press(page, "l")
    expect(page.locator(".hex.lit")).to_have_count(8)


def test_a_real_kernel_is_followed_through_its_pointers(view, shared):
    page = view(shared / "corpus/spice/spk/de405s_bigendian.bsp")
    jump(page, "1000000")
    expect(page.locator("#details b")).to_have_text(re.compile(r"summaries\[\d+\]\.\w+\[\d+\]$"))
    expect(page.locator(".hex.lit")).to_have_count(8)


def test_a_damaged_file_opens_at_its_error(view, shared, tmp_path):
    (tmp_path / "cut").write_bytes((shared / "corpus/other/BSC5").read_bytes()[:5003])
    page = view(tmp_path / "cut", "bsc5", "1 error")
    expect_field(page, "stars[155].declination")
    expect(page.locator(".hex.wrong")).to_have_attribute("data-offset", "5000")
    expect(page.locator(".hex.unclaimed")).to_have_count(3)
    expect(page.locator("#tree")).to_contain_text("number156.0")


def test_each_save_shows_and_keeps_the_place(view, events):
    page, schema = view(*events), events[1]
    text = schema.read_text()
    jump(page, "events[300].hits[1].energy")
    top = page.locator("#bytes .label").nth(1).text_content()
    first_row = page.locator("#tree .name").first.text_content()
    schema.write_text(text.replace("int16, max: 999", "uint16"))
    expect(page.locator("#selected-field .value")).to_have_text(f"{65536 - 300} keV")
    schema.write_text(text.replace("unit:", "unti:"))
    expect(page.locator(".notice code")).to_contain_text("7 │")
    schema.write_text(text.replace("energy:", "charge:"))
    expect_field(page, "events[300].hits[1].charge")
    expect(page.locator("#selected-field")).to_contain_text("charge-300")
    expect(page.locator("#bytes .label").nth(1)).to_have_text(top)
    expect(page.locator("#tree .name").first).to_have_text(first_row)
    schema.write_text(text.replace("unit:", "unti:"))
    page.locator(".notice").click()
    expect(page.locator("#schema .wrong")).to_contain_text("unti")


def test_the_keyboard_reaches_everything(view, events):
    page = view(*events)
    press(page, "1", "ArrowDown", "ArrowRight", "ArrowDown", "ArrowDown", "Enter", "ArrowDown")
    expect_field(page, "events[1].number")
    press(page, "ArrowLeft", "ArrowLeft", "End")
    expect_field(page, "events[499]")
    press(page, "2")
    jump(page, "record 8")
    press(page, *["ArrowRight"] * 3)
    expect_field(page, "events[7].hits")
    press(page, "Enter", "ArrowDown", "ArrowDown", "ArrowRight", "ArrowRight")
    expect_field(page, "events[7].hits[1].energy")
    expect(page.locator("#table td")).to_have_text(["1", "7", "2", "-7"])
    press(page, "Backspace")
    expect(page.locator("#table tr.chosen th")).to_have_text("8")
    press(page, "b", "Home", *["Shift+ArrowRight"] * 3)
    expect(page.locator(".hex.picked")).to_have_text(["45", "56", "54", "53"])
    expect(page.locator("#types tr", has_text="latin-1")).to_have_text("latin-1EVTS")
    expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")
    press(page, "t")
    expect(page.locator("body")).to_have_css("background-color", "rgb(20, 23, 28)")


def test_a_file_of_no_known_format_opens_as_bytes(view, events):
    page = view(events[0], status="no schema")
    byte(page, 1).hover()
    page.mouse.down()
    byte(page, 3).hover()
    page.mouse.up()
    expect(page.locator("#types tr", has_text="latin-1")).to_have_text("latin-1VTS")
    page.fill("#jump", "99999")
    page.press("#jump", "Enter")
    expect(page.locator("#complaint")).to_contain_text("the file has 4504 bytes")


def test_the_end_of_four_gigabytes_is_a_key_away(view, tmp_path):
    file, schema, size = tmp_path / "large", tmp_path / "large.yaml", 1 << 32
    with file.open("wb") as stream:
        stream.seek(size)
        stream.write(struct.pack(">II", 7, 123456))
    schema.write_text(
        "format: large\nbyte_order: big\nrecords: {pair: {fields: {a: {type: uint32}, b: {type: uint32}}}}\nfile: {pairs: {type: pair, count: to_end}}"
    )
    page = view(file, schema, re.compile("checking|no errors"))
    press(page, "End")
    expect_field(page, f"pairs[{size // 8}].b")
    expect(page.locator("#selected-field .value")).to_have_text("123456")
    assert page.locator(".hex").count() < 1000


def test_text_from_a_file_or_a_schema_is_never_markup(view, tmp_path):
    markup = "<i class=x>hello</i>"
    file, schema = tmp_path / "&lt;file", tmp_path / "markup.yaml"
    file.write_text(markup * 2 + "!")
    schema.write_text(
        f"format: m\ntitle: {markup}\nrecords:\n  r:\n    fields:\n      t: {{type: A20, unit: {markup}, doc: {markup}}}\nfile: {{rs: {{type: r, count: 2}}}}"
    )
    page = view(file, schema, "1 warning")
    expect(page.locator("#file")).to_have_text("&lt;file")
    for key, pane in [("1", "#tree"), ("2", "#table"), ("3", "#schema"), ("b", "#details")]:
        press(page, key)
        expect(page.locator(pane)).to_contain_text(markup)
    expect(page.locator("i")).to_have_count(0)
