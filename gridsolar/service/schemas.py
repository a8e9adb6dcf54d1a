"""What the routes answer, as the OpenAPI document states it. Class names and docstrings are part of that document."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field


# The body of a refusal. The class and its field are named after the "problem details" of RFC 9457.
class Problem(BaseModel):
    detail: str


class Variable(BaseModel):
    long_name: str
    unit: str
    by_step: bool = Field(description="False for a map that stands for the whole period.")


class Store(BaseModel):
    name: str
    title: str
    kind: str
    step: str | None
    start: str | None
    end: str | None
    is_grid: bool
    bounds: tuple[float, float, float, float] | None = Field(description="West, south, east and north, in degrees.")
    variables: dict[str, Variable]
    model: str | None
    zarr: str = Field(description="The address for xarray.open_zarr.")


class StoreInFull(Store):
    times: list[str] = Field(description="The complete steps.")


class Series(BaseModel):
    """Also each variable and its `_std`: a list with null for no value, or one number for the whole period."""

    model_config = ConfigDict(extra="allow")
    time: list[str]
    units: dict[str, str]


class RunProgress(BaseModel):
    job: int = 0
    jobs: int = 0
    task: str = ""
    share: float = Field(default=0.0, description="Of the task, from 0 to 1.")


class Run(BaseModel):
    id: str
    study: str
    state: Literal["queued", "running", "done", "failed"] = "queued"
    created: str
    started: str | None = None
    ended: str | None = None
    progress: RunProgress = RunProgress()
    warnings: list[str] = []
    error: str | None = None
    summary: dict[str, Any] | None = None


class Study(BaseModel):
    name: str
    latest: Run | None


def _refusal(description: str) -> dict[str, Any]:
    return {"model": Problem, "description": description}


#: What any route may answer in place of its result, by HTTP status.
REFUSALS: dict[int | str, dict[str, Any]] = {
    400: _refusal("The request cannot be met, and the detail says why"),
    401: _refusal("The token is wrong or missing"),
    403: _refusal("The request came from another site's page"),
    404: _refusal("There is no such store, variable, step, study or run"),
    413: _refusal("The request is too large"),
    422: _refusal("A parameter or the body is malformed"),
    503: _refusal("The store is being revised"),
}
