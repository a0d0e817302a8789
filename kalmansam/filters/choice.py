"""The engines by name, and the options that each takes."""

from dataclasses import dataclass

from kalmansam.description import Description
from kalmansam.errors import InputError
from kalmansam.filters.engine import Engine
from kalmansam.filters.iterated import ModeEngine

ENGINES = {
    "ieks": "iterated extended Kalman smoother",
    "laplace": "Laplace approximation",
}


@dataclass(frozen=True)
class EngineChoice:
    """An engine as the user asked for it. No name means the model's default."""

    name: str | None = None

    def __post_init__(self) -> None:
        if self.name is not None and self.name not in list(ENGINES):
            raise InputError(f"engine: {self.name!r} is not one of {list(ENGINES)}.")

    def name_for(self, model: Description) -> str:
        if model.densities and self.name not in (None, "laplace"):
            raise InputError(
                f"engine: {self.name!r} cannot represent {model.densities[0].name}, since its "
                "filter is Gaussian. Use engine='laplace', or name no engine."
            )
        return self.name or ("laplace" if model.densities else "ieks")

    def build(self, model: Description) -> Engine:
        return ModeEngine(model, exact=self.name_for(model) == "laplace")
