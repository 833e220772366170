"""Measure, characterise, model and simulate ultra-wideband radio channels.

>>> import uwb
>>> sweeps = uwb.Model("office-los").simulate(60, band_hz=(3e9, 4e9), snr_db=30)  # or uwb.read("office/")
>>> result = uwb.analyze(sweeps, only="delay")
>>> result.delay.rms_delay_spread_s.shape
(60,)

Units are SI, and stand in the names. `uwb.dask` spreads simulations and campaigns over a cluster.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from uwb._native import VERSION

__version__: str = VERSION

if TYPE_CHECKING:
    from uwb._api import *
    from uwb._api import __all__ as __all__
    from uwb._distance import range as range
else:
    # The names are loaded on first use, so that the `uwb` command starts without NumPy. The threads of
    # NumPy's linear algebra would also receive the hang-up that a run under nohup has to block.

    def __getattr__(name: str) -> object:
        if name == "__all__":
            return import_module("uwb._api").__all__
        if name.startswith("_") or name not in import_module("uwb._api").NAMES:
            raise AttributeError(f"module 'uwb' has no attribute {name!r}")
        globals()[name] = getattr(import_module("uwb._api"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*import_module("uwb._api").NAMES, "__version__"]
