"""Resolves the README's two installs for each platform and Python, from wheels alone, and installs nothing.

It needs `pip install uv packaging`. It prints the version of torch that each gets, and fails if one does not resolve.
"""

import configparser
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
SETUP = configparser.ConfigParser()
SETUP.read(ROOT / "setup.cfg")
PYTHONS = range(*map(int, re.findall(r"3\.(\d+)", SETUP["options"]["python_requires"])))


class Platform(NamedTuple):
    """`target` is uv's name for it. Past `last_python`, numba or NumPy has no wheel there."""

    target: str
    system: str
    machine: str
    macos: int = 0
    last_python: int = PYTHONS[-1]


PLATFORMS = {
    "Linux x86-64": Platform("x86_64-manylinux_2_28", "linux", "x86_64"),
    "Linux x86-64, glibc 2.17": Platform("x86_64-manylinux_2_17", "linux", "x86_64", last_python=13),
    "Linux ARM": Platform("aarch64-manylinux_2_28", "linux", "aarch64"),
    "macOS 14 ARM": Platform("aarch64-apple-darwin", "darwin", "arm64", 14),
    "macOS 13 ARM": Platform("aarch64-apple-darwin", "darwin", "arm64", 13),
    "macOS 13 Intel": Platform("x86_64-apple-darwin", "darwin", "x86_64", 13, last_python=13),
    "Windows x86-64": Platform("x86_64-pc-windows-msvc", "win32", "AMD64"),
}


def requirements(platform: Platform, minor: int, testing: bool) -> list[str]:
    """The markers are evaluated here, since uv knows no `platform_version` of another machine."""
    markers = {"sys_platform": platform.system, "platform_machine": platform.machine, "python_version": f"3.{minor}"}
    markers["platform_version"] = f"Darwin Kernel Version {platform.macos + 9}.0.0" if platform.macos else ""
    lines = SETUP["options"]["install_requires"] + SETUP["options.extras_require"]["test"] * testing
    parsed = map(Requirement, filter(None, lines.splitlines()))
    return [str(each).split(";")[0] for each in parsed if each.marker is None or each.marker.evaluate(markers)]


def resolved_torch(platform: Platform, minor: int, testing: bool) -> str:
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "-c", str(ROOT / "constraints.txt")]
    command += ["--only-binary", ":all:", "--python-platform", platform.target, "--python-version", f"3.{minor}"]
    wanted = "\n".join(requirements(platform, minor, testing))
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": f"{platform.macos}.0", "UV_PYTHON_DOWNLOADS": "never"}
    done = subprocess.run(command, input=wanted, env=environment, capture_output=True, text=True)
    if done.returncode:
        print(done.stderr, file=sys.stderr)
        return "FAILS"
    found = re.search(r"^torch==(\S+)", done.stdout, re.MULTILINE)
    return found[1] if found else "none"


def main() -> int:
    print(f"{'':26}" + "".join(f"3.{minor:<8}" for minor in PYTHONS))
    failed = False
    for name, platform in PLATFORMS.items():
        minors = range(PYTHONS[0], platform.last_python + 1)
        cells = [{resolved_torch(platform, minor, testing) for testing in (False, True)} for minor in minors]
        failed |= any("FAILS" in cell for cell in cells)
        print(f"{name:26}" + "".join(f"{'/'.join(sorted(cell)):10}" for cell in cells), flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
