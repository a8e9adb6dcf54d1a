"""Every estimator has a text, so that one `--model`, and one attribute of a store, can describe any of them."""

from gridsolar.errors import InputError
from gridsolar.geostat.models.kernels import Covariance, Independent, Kernel, RadialBasis
from gridsolar.geostat.models.notation import Term, read_terms
from gridsolar.geostat.models.spacetime import FAMILIES, SpaceTimeModel
from gridsolar.geostat.models.variogram import Model
from gridsolar.geostat.solver.inverse_distance import InverseDistance

#: The method that a name implies. Any other name is a structure of a variogram model.
METHOD_OF = {"idw": "idw", "nearest": "nearest", "trend": "trend"}
METHOD_OF |= dict.fromkeys(RadialBasis.KINDS, "rbf") | dict.fromkeys(FAMILIES, "spacetime")


def kernel_of(text: str) -> Kernel | InverseDistance:
    term, *others = read_terms(text)
    method = METHOD_OF.get(term.name)
    if method is None or others:
        return Covariance(Model(text))
    if method == "spacetime":
        return SpaceTimeModel.from_term(term)
    if method == "rbf":
        return RadialBasis(term.name, _number(term, "range", 0.0))
    power = _number(term, "power" if method == "idw" else "", 2.0)
    if not 0 < power <= 20:
        raise InputError("The power of inverse distance must be above 0 and at most 20.")
    return Independent() if method == "trend" else InverseDistance(power, nearest=method == "nearest")


def is_complete(text: str) -> bool:
    """Whether a model can be used as it stands. One that leaves its sills out asks for them to be fitted."""
    terms = read_terms(text)
    if terms[0].name in METHOD_OF:
        return terms[0].name not in FAMILIES or bool(terms[0].arguments)
    return all("sill" in term.arguments for term in terms)


def _number(term: Term, key: str, default: float) -> float:
    value = term.arguments.get(key, default)
    if set(term.arguments) - {key} or not isinstance(value, float) or not 0 <= value < float("inf"):
        raise InputError(f"Write that model like {term.name}({key and f'{key}=2'}).")
    return value
