"""A TOSS catalogue, against bytemap's first release, which parsed each record to a mapping."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import bytemap

RELEASE = "f2f4da9"
TARGETS = 20_000


def made_up_catalogue():
    """Half of the records are spelled as bytemap writes them, and half as a person might."""
    angles = np.random.default_rng(1).uniform(0, 59, (TARGETS, 2)).round(2).tolist()
    return "".join(
        f"{n}, 'STAR {n}', 3, {first}, {second}, 1./\n"
        if n % 2
        else f"{n:6},'STAR {n}',3, {first:07.2f}, {second:.3f}, 1.0 / a remark\n"
        for n, (first, second) in enumerate(angles, 1)
    )


def parse(path):
    return len(bytemap.load_schema("toss").parse(Path(path).read_bytes())["targets"])


def table(path):
    return int(bytemap.read_table(path, "toss")["id"].sum())


def check(path):
    bytemap.open(path, "toss").check((found := []).append)
    return len(found)


@contextlib.contextmanager
def released(folder):
    """Gives a function that does one of these works in a process that runs the release."""
    root = Path(__file__).resolve().parents[2]
    archive = subprocess.run(["git", "archive", RELEASE], cwd=root, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    environment = os.environ | {"PYTHONPATH": str(folder / "src")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, __file__], env=environment, **pipes) as process:

        def run(work, path):
            print(work.__name__, path, file=process.stdin, flush=True)
            return int(process.stdout.readline())

        yield run


def cases(folder):
    from tools.benchmarks.harness import Case, Peer

    def same(ours, theirs):
        assert ours == theirs

    (path := folder / "targets.cat").write_text(made_up_catalogue())
    with released(folder) as run:
        for work in (parse, table, check):
            peer = Peer("the first release", lambda work=work: run(work, path), target=5)
            yield Case(
                f"{TARGETS:,} TOSS targets: {work.__name__}",
                lambda work=work: work(path),
                [peer],
                same,
            )


if __name__ == "__main__":
    for line in sys.stdin:
        name, path = line.rstrip("\n").split(" ", 1)
        print({"parse": parse, "table": table, "check": check}[name](path), flush=True)
