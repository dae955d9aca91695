"""Where compiled kernels and build products are kept."""

import os
from pathlib import Path


def cache_root() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("RENORM_CACHE") or user_cache_path("renorm")).absolute()
