"""The product's settings, in a throwaway data folder. ATR_TEST_DATABASE_URL selects PostgreSQL."""

import atexit
import os
import shutil
import tempfile

for _name in list(os.environ):
    if _name in ("DATABASE_URL", "EMAIL_URL") or (_name.startswith("ATR_") and "_TEST_" not in _name):
        del os.environ[_name]
os.environ["ATR_DATA_DIR"] = _folder = tempfile.mkdtemp(prefix="atr-test-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
if _url := os.environ.get("ATR_TEST_DATABASE_URL"):
    os.environ["DATABASE_URL"] = _url

from portal.settings import *  # noqa: E402, F403
from portal.settings import DATABASES  # noqa: E402

if not _url:  # a file, so that other processes can share it
    DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/test.sqlite3"}
LANGUAGE_CODE = "en"
PUBLIC_URL = "https://atr.example.com"
