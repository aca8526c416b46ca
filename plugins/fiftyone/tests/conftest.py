"""These tests need a MongoDB at FIFTYONE_DATABASE_URI, or FiftyOne's own."""

import os
from pathlib import Path

os.environ["FIFTYONE_PLUGINS_DIR"] = str(Path(__file__).parents[1])
os.environ["FIFTYONE_DO_NOT_TRACK"] = os.environ["FIFTYONE_ALLOW_LEGACY_ORCHESTRATORS"] = "true"
