"""The finer version of a config, on which a result is verified."""

from ..root import Config


def finer(config: Config, in_space: bool = True) -> Config:
    """Each step is cut in two, and each cell in every direction. What ended on a step or followed cells still does."""
    config = config.model_copy(update={"time": config.time.refined(2)})
    return config.changed("mesh", refine=config.mesh.refine + 1) if in_space else config
