"""Many files at once: diagnostic them, working on them in parallel, and skipping what is done."""
