"""From a measurement to a model."""

from typing import Any, Literal, Unpack

from uwb import _native
from uwb._arrays import Path
from uwb._calls import call, control
from uwb._model import Model
from uwb._networks import networks_in
from uwb._options import ExtractOptions, Reader
from uwb._rays import Rays
from uwb._reading import Source, as_responses, listed, read_either
from uwb._responses import Responses
from uwb._results import Result


class Extraction(Result):
    """What `extract` returns: the model, and the evidence for it."""

    #: Ready to simulate, or to save.
    model: Model
    #: The ray lists of Dirac paths; None for anything else.
    rays: Rays | None

    @property
    def rail_models(self) -> list[Model]:
        """Of the outdoor geometry model, the site of each measured rail with its own scatterers."""
        return [Model.from_toml(text) for name, text in self._model_files.items() if name.startswith("rail-")]

    def save(self, folder: Path) -> None:
        """Writes the report's folder as the command does, with model.toml."""
        self._model_files["model.toml"] = self.model.to_toml()
        super().save(folder)


def extract(
    source: Source,
    kind: Literal["room", "sv", "taps", "gscm", "paths"] = "room",
    *,
    reading: Reader | None = None,
    **options: Unpack[ExtractOptions],
) -> Extraction:
    """Estimates a model from a measurement, like `uwb extract`. A keyword that the kind has no use for is an error.

    Args:
        source: Responses, ray lists, or anything that `read` takes.
        kind: "room" for the model of a site, with its sounder; "sv" for a Saleh-Valenzuela model; "taps" for
            Gaussian taps with the measured mean and covariance; "gscm" for the scatterers around a rail; "paths" for
            the delay, gain and decay of each path, by SAGE.
        reading: The keywords of `read`, for a source that is yet to be read. For ray lists under "sv", its
            `band_hz` is the band on which the model is judged.

    For room, sv and taps:
        seed: The seed of the simulations.
        link: The label of each response's link; a link lies in one half only when the model is judged.
        raw, window, gate_s, align, normalize: As in `analyze`.

    For one kind:
        distance: room. The label of each response's distance, for the path-loss law.
        method: sv. "simulation" (the default) or "procedure", which also takes `threshold_db`.
        clusters: sv. The procedure's cluster starts: a list in seconds for each response, or a table.
        rank: taps. The Karhunen-Loève components to keep; 0 gives uncorrelated Ricean taps.
        spacing_m, per_rail, positions_m: gscm. Where the sweeps lie; by default, the label "position_m".
        detection_db, max_scatterers, seed: gscm. How far over the background a scatterer is, and the most on a rail.
        dirac, criterion, max_paths: paths. No decays; "mdl" or "aic"; the most paths in one response.
    """
    given: Any = listed(source)
    band_hz = (reading or {}).get("band_hz")
    if kind == "sv" and not isinstance(given, Responses | Rays) and not networks_in(given):
        given = read_either(given, {**control(options), **(reading or {})})
        reading = None
    rays = None
    if kind == "sv" and isinstance(given, Rays):
        if set(reading or {}) - {"band_hz"}:
            raise TypeError("of the keywords for reading, only band_hz applies to ray lists")
        model, outcome = call(_native.extract_from_rays, given._parts(), keywords={"band_hz": band_hz, **options})
        extraction = Extraction(outcome)
    else:
        responses = as_responses(given, reading, options)
        (model, outcome), rays = call(_native.extract, responses._parts(), kind, keywords=options)
        extraction = Extraction(outcome, responses.warnings)
    extraction.model = Model._of(model)
    extraction.rays = None if rays is None else Rays._of(rays)
    return extraction
