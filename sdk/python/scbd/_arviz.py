"""A result as ArviZ holds it."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from ._result import Result


def to_inference_data(arviz: Any, result: "Result") -> Any:
    posterior = dict(result.draws)
    coords: dict[str, Any] = {}
    dims: dict[str, list[str]] = {}
    if result.groups:
        coords["group"] = list(result.groups)
        for name in result.details["groups"]["vary"]:
            own = [posterior.pop(f"{name}[{label}]") for label in result.groups]
            key = f"{name}_group" if name in posterior else name
            posterior[key], dims[key] = np.stack(own, axis=-1), ["group"]
    parts: dict[str, dict[str, Any]] = {
        "posterior": posterior,
        "sample_stats": {"lp": result.log_density, "sign": result.signs},
    }

    observed, outputs = result.tables.get("observed", {}), result.details.get("outputs", [])
    parts["observed_data"] = {name: observed[name] for name in outputs}
    parts["constant_data"] = {name: observed[name] for name in observed if name not in outputs}
    dims |= {name: ["row"] for name in observed if name not in posterior}
    # They have their own covariates and thetas, so they do not line up with the rows or the draws.
    parts["predictions"] = {name: values[None] for name, values in result.predictive.items()}
    if logs := result.tables.get("log_likelihood"):
        coords["row"] = [int(row) for row in logs]
        values = np.column_stack(list(logs.values()))
        chains = len(result.signs) if len(values) == result.signs.size else 1
        parts["log_likelihood"] = {"rows": values.reshape(chains, -1, len(logs))}
        dims["rows"] = ["row"]

    def convert(chosen: dict[str, Any], **labels: Any) -> Any:
        before_1_0 = arviz.__version__.startswith("0.")
        return (
            arviz.from_dict(**chosen, **labels) if before_1_0 else arviz.from_dict(chosen, **labels)
        )

    predictions = parts.pop("predictions")
    data = convert({key: part for key, part in parts.items() if part}, coords=coords, dims=dims)
    if predictions:
        data["predictions"] = convert({"predictions": predictions})["predictions"]
    return data
