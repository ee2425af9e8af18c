"""Modules that load only once they are used."""

import importlib
import importlib.util
import sys


def defer(package: str, *names: str) -> None:
    """Make these modules attributes of their `package`, so that listing all it has does not load them."""
    parent = importlib.import_module(package)
    for name in names:
        whole = f"{package}.{name}"
        if whole not in sys.modules and (spec := importlib.util.find_spec(whole)) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[whole] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(parent, name, module)
