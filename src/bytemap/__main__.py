"""The process of the `bytemap` command, and of `python -m bytemap`."""

import gc
import os

_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


def run() -> None:
    # Most objects here are modules' and never die. Looking for cycles among them, again and again
    # and once more on exit, would be a fifth of a short command's time.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    # No command multiplies large matrices, and starting threads for that slows NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from bytemap.cli.main import main

    try:
        main(prog_name="bytemap")
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
