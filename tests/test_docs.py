"""The manual's examples, run in order, each page in a folder that holds the samples.

`pycon` blocks are doctests, and `python` blocks are run. In a `console` block, each `$` line is run
and must print what follows it, where `...` matches any text. Its exit status must be 0, unless the
page shows an error. A block whose language is followed by a file name, as in ```yaml stars.yaml, is
saved under that name. Other blocks are not run.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tools.make_docs import pages

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: (\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
CLOSED_PIPE = 141
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def run_session(text):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for command, expected in COMMAND.findall(text):
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            env=os.environ | {"PATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        report = f"$ {command}\n{done.stdout}exit status {done.returncode}"
        assert doctest.OutputChecker().check_output(expected, done.stdout, FLAGS), report
        allowed = {1, 2} if re.search(r"(?im)^error:", expected) else {0}
        if "| head" in command:
            allowed.add(CLOSED_PIPE)
        assert done.returncode in allowed, report


def run_doctest(text, names, page):
    test = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
    report = []
    failed, _ = doctest.DocTestRunner(optionflags=FLAGS).run(
        test, out=report.append, clear_globs=False
    )
    assert not failed, "".join(report)
    names.update(test.globs)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=page_name
)
def test_examples_do_what_the_page_says(page, samples, tmp_path, monkeypatch):
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, file_name, text in BLOCK.findall(page.read_text("utf-8")):
        if file_name:
            Path(file_name).write_text(text, "utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "pycon":
            run_doctest(text, names, page)
        elif language == "console":
            run_session(text)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_generated_pages_are_current():
    stale = [
        page_name(page)
        for page, text in pages()
        if not page.exists() or page.read_text("utf-8") != text
    ]
    assert stale == [], "run tools/make_docs.py"
