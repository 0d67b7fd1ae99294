import pytest

import bytemap
from tests.support.labels import write_files


@pytest.fixture
def product(tmp_path):
    return lambda files, **options: bytemap.open(write_files(tmp_path, files), **options)
