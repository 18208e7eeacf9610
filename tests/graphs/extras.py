"""Optional packages, so that only the tests that need a missing one are skipped."""

import pytest

_BY_ENDING = {".xlsx": ("openpyxl", "python_calamine"), ".parquet": ("pyarrow",)}


class Optional:
    """Stands for a module, and skips the test that uses it if it is not installed."""

    def __init__(self, name):
        self._name = name

    def __getattr__(self, attribute):
        if attribute.startswith("_") or attribute == "pytestmark":
            raise AttributeError(attribute)
        return getattr(pytest.importorskip(self._name), attribute)


def skip_unless_readable(file_name):
    for package in _BY_ENDING.get(file_name[file_name.rfind(".") :], ()):
        pytest.importorskip(package)
