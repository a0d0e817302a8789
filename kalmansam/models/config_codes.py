"""What the codes of R SAM's model.cfg mean, and which of its entries we do not implement."""

F_CORRELATION = {0: "independent", 1: "compound_symmetry", 2: "ar1", 3: "separable", 4: "parallel"}
CORRELATION = {"ID": "independent", "AR": "irar", "US": "unstructured"}
LIKELIHOOD = {"LN": "lognormal", "ALN": "logistic_normal"}
MEASURE = {0: "median", 1: "mean", 2: "mode"}
RECRUITMENT = {
    0: "random_walk",
    1: "ricker",
    2: "beverton_holt",
    3: "constant",
    61: "hockey_stick",
    62: "ar1",
}
INDEX = {
    0: "ssb",
    1: "catch",
    2: "exploitable_biomass",
    3: "total_catch",
    4: "total_landings",
    5: "tsb",
    6: "numbers",
    10: "fbar",
}

# Options that are not implemented, and the one value of each (besides NA) that switches it off.
SWITCHED_OFF: dict[str, float | None] = {
    "keyVarLogP": None,
    "initState": 0,
    "stockWeightModel": 0,
    "catchWeightModel": 0,
    "matureModel": 0,
    "mortalityModel": 0,
}
# Entries that R SAM reads only when something that we refuse is switched on.
DORMANT = (
    "keyStockWeightMean",
    "keyStockWeightObsVar",
    "keyCatchWeightMean",
    "keyCatchWeightObsVar",
    "keyMatureMean",
    "keyMortalityMean",
    "keyMortalityObsVar",
    "hockeyStickCurve",
)

LEGEND = "a row for each fleet:"  # opens the list of fleets in the remarks of a written file
