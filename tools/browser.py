"""Headless Chromium and a served workbench, for the tests and the picture of the workbench."""

import contextlib
import os
import shutil
import threading

from bytemap.viewer.server import WorkbenchServer
from bytemap.viewer.workbench import Workbench

NAMES = ("chromium", "chromium-browser", "google-chrome")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium():
    """The path of a Chromium on PATH, or None."""
    return next(filter(None, map(shutil.which, NAMES)), None)


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    # Chromium's sandbox does not start for root.
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=find_chromium(), args=QUIET, chromium_sandbox=not is_root
        )
        with contextlib.closing(browser):
            yield browser


@contextlib.contextmanager
def serving(file, schema=None):
    """The server of a workbench, which answers from a thread."""
    with WorkbenchServer(Workbench(file, schema and str(schema))) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
