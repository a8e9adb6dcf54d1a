"""Which method a call means, given its model and its auxiliary data. Options that contradict it are refused."""

from typing import TypeAlias

from gridsolar.errors import InputError
from gridsolar.geostat.estimators.catalogue import METHOD_OF, is_complete, variables_described
from gridsolar.geostat.models.notation import read_terms
from gridsolar.geostat.models.spacetime import SpaceTimeModel
from gridsolar.geostat.models.variogram import Model
from gridsolar.interpolation.inputs.observations import Auxiliary
from gridsolar.options import Method

#: The public parameter `model`.
ModelLike: TypeAlias = Model | SpaceTimeModel | str | None

#: The methods that model secondary variables jointly with the variable.
JOINT_METHODS = ("cokriging", "multivariate")
#: The methods whose kernel is a variogram model.
KRIGING_METHODS = ("kriging", "simple", "universal", "merged", *JOINT_METHODS)
#: The options that only some methods take.
METHODS_OF_OPTION = {
    "mean": ("simple",),
    "power": ("idw",),
    "window": ("spacetime",),
    "block": ("auto", "kriging", "simple", "universal", "merged", "cokriging"),
}


def method_name(method: Method, auxiliary: Auxiliary) -> str:
    name: str = method.method
    if name == "auto" and not method.is_open:
        name = _implied_by_options(method)
    if name == "kriging":
        name = _kind_of_kriging(method, auxiliary)
    _check_model(name, method)
    _check_layers(name, auxiliary)
    for option, methods in METHODS_OF_OPTION.items():
        if getattr(method, option) is not None and name not in methods:
            raise InputError(f"`{option}` does not apply to `method={name!r}`. It is for: {', '.join(methods)}.")
    return name


def has_complete_model(method: Method) -> bool:
    """Whether the user's model leaves nothing to be fitted."""
    return method.model is not None and is_complete(method.model)


def _implied_by_model(model: str) -> str:
    first_term = read_terms(model)[0]
    return METHOD_OF.get(first_term.name, "kriging")


def _implied_by_options(method: Method) -> str:
    if method.model:
        return _implied_by_model(method.model)
    if method.power:
        return "idw"
    if method.window:
        return "spacetime"
    return "kriging"


def _kind_of_kriging(method: Method, auxiliary: Auxiliary) -> str:
    if not auxiliary.layer_names:
        return "kriging" if method.mean is None else "simple"
    # Cokriging cannot take a cube, nor a model of one variable.
    if auxiliary.background_layer is not None:
        return "merged"
    if has_complete_model(method) and variables_described(str(method.model)) == 1:
        return "merged"
    return "cokriging"


def _check_model(name: str, method: Method) -> None:
    if not method.model:
        return
    implied = _implied_by_model(method.model)
    family = "kriging" if name in KRIGING_METHODS else name
    if implied != family:
        raise InputError(f"That `model` is one for `method={implied!r}`, not {name}. Leave `method` out.")


def _check_layers(name: str, auxiliary: Auxiliary) -> None:
    has_layers = bool(auxiliary.layer_names)
    if name == "auto":
        fits = True
    elif name == "merged":
        fits = has_layers
    elif name in JOINT_METHODS:
        fits = has_layers and auxiliary.background_layer is None
    else:
        fits = not has_layers
    if not fits:
        raise InputError(
            f"`method={name!r}` does not fit what `helpers` gives. A secondary variable at stations goes with auto, "
            "merged, cokriging or multivariate; a cube goes with auto or merged."
        )
