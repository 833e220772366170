"""Every public name."""

from uwb._analysis import Area, analyze, fit, plan, read_manifest
from uwb._body import Body, body, body_3d, body_presets, standing_figure
from uwb._calls import Note, UwbWarning
from uwb._distance import Ranges, path_loss, range, range_study  # noqa: F401
from uwb._extraction import Extraction, extract
from uwb._model import Model, models
from uwb._rays import RayList, Rays
from uwb._reading import info, read, read_rays
from uwb._records import Record, Rows
from uwb._responses import ImpulseResponses, Responses, Sweeps
from uwb._results import Result
from uwb._simulation import Simulation
from uwb._waveforms import Received, apply

# Without `range`, so that `from uwb import *` does not hide the built-in.
__all__ = [
    "Area",
    "Body",
    "Extraction",
    "ImpulseResponses",
    "Model",
    "Note",
    "Ranges",
    "RayList",
    "Rays",
    "Received",
    "Record",
    "Responses",
    "Result",
    "Rows",
    "Simulation",
    "Sweeps",
    "UwbWarning",
    "analyze",
    "apply",
    "body",
    "body_3d",
    "body_presets",
    "extract",
    "fit",
    "info",
    "models",
    "path_loss",
    "plan",
    "range_study",
    "read",
    "read_manifest",
    "read_rays",
    "standing_figure",
]

NAMES = [*__all__, "range"]

# Tracebacks, help and pickles then show the public name, and not that of a private module.
for _name in NAMES:
    globals()[_name].__module__ = "uwb"
