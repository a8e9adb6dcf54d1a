"""Every estimator has a text, so that one `model`, and one attribute of a store, can describe any of them.

A new kernel or variogram shape needs no entry here: see `models/kernels.py` and `models/shapes.py`.
"""

from gridsolar.errors import InputError
from gridsolar.geostat.models.kernels import NAMED_KERNELS, Covariance, Independent, Kernel, RadialBasis
from gridsolar.geostat.models.notation import Term, is_amount, read_terms, written_call
from gridsolar.geostat.models.spacetime import FAMILIES, SpaceTimeModel
from gridsolar.geostat.models.variogram import Model, variable_count
from gridsolar.geostat.solver.inverse_distance import InverseDistance

#: The method that a name implies. Any other name is a structure of a variogram model.
METHOD_OF = {
    "idw": "idw",
    "nearest": "nearest",
    "trend": "trend",
    **dict.fromkeys(RadialBasis.KINDS, "rbf"),
    **dict.fromkeys(FAMILIES, "spacetime"),
    **dict.fromkeys(NAMED_KERNELS, "kriging"),
}

# With a higher power, inverse distance is the nearest station in all but name.
LARGEST_POWER = 20


def kernel_of(text: str) -> Kernel | InverseDistance:
    """What the text of a model describes. It prints as that text, in its standard spelling.

    >>> print(kernel_of("IDW"))
    idw(power=2)
    """
    terms = read_terms(text)
    if len(terms) > 1:
        # Only the structures of a variogram can be summed.
        return Covariance(Model(text))
    term = terms[0]
    if term.name in NAMED_KERNELS:
        return NAMED_KERNELS[term.name].from_term(term)
    match METHOD_OF.get(term.name):
        case "spacetime":
            return SpaceTimeModel.from_term(term)
        case "rbf":
            return RadialBasis(term.name, **_numbers(term, "range"))
        case "idw":
            return _inverse_distance(term)
        case "nearest":
            # This and the trend take no arguments, so any are refused.
            _numbers(term)
            return InverseDistance(nearest=True)
        case "trend":
            _numbers(term)
            return Independent()
    return Covariance(Model(text))


def is_complete(text: str) -> bool:
    """Whether a model can be used as it stands. One that leaves its sills out asks for them to be fitted."""
    terms = read_terms(text)
    first = terms[0]
    # A space-time family is fitted whole, or given whole.
    if first.name in FAMILIES:
        return bool(first.arguments)
    if first.name in METHOD_OF or first.name in NAMED_KERNELS:
        return True
    return all("sill" in term.arguments for term in terms)


def variables_described(text: str) -> int:
    """How many variables a complete model is for. Only a variogram model can be for more than one."""
    kernel = kernel_of(text)
    if isinstance(kernel, Covariance):
        return variable_count(kernel.model)
    return 1


def _inverse_distance(term: Term) -> InverseDistance:
    power = _numbers(term, "power").get("power", InverseDistance.power)
    if not 0 < power <= LARGEST_POWER:
        raise InputError(f"The power of inverse distance must be above 0 and at most {LARGEST_POWER}.")
    return InverseDistance(power)


def _numbers(term: Term, *allowed: str) -> dict[str, float]:
    """The arguments of a term, refused unless they are among those allowed and none is negative."""
    for key, value in term.arguments.items():
        if key not in allowed or not is_amount(value):
            example = written_call(term.name, dict.fromkeys(allowed, 2))
            raise InputError(f"Write that model like {example}.")
    return term.arguments
