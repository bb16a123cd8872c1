"""Checks the layer rule, and runs clang-format, clang-tidy, ruff and mypy.

`./dev lint` calls it after a build. Folders given as arguments limit clang-tidy to those.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import sysconfig
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nanobind

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
FOLDERS = ["include", "src", "tests", "bench", "python", "examples"]
# The table in the architecture's map has every folder of src/. Each may include only itself and those before it.
LAYERS = re.findall(r"^\| `([a-z/]+)` \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)


def cpp_files(*suffixes: str) -> list[Path]:
    return sorted(path for folder in FOLDERS for path in (ROOT / folder).rglob("*") if path.suffix in suffixes)


def layer_faults() -> list[str]:
    faults = []
    for path in cpp_files(".cpp", ".hpp"):
        name = path.relative_to(ROOT)
        if name.parts[0] not in ("src", "include"):
            continue
        layer = "/".join(name.parts[1:-1])
        if name.parts[0] == "src" and layer not in LAYERS:
            faults.append(f"{name} is in a folder that docs/architecture.md does not list")
            continue
        allowed = LAYERS[: LAYERS.index(layer) + 1] if name.parts[0] == "src" else []
        for used in re.findall(r'^#include "(.+)/', path.read_text(), re.MULTILINE):
            if used != "ketgrid" and used not in allowed:
                faults.append(f"{name} may not include the layer {used}")
    return faults


def compiler_flags() -> list[str]:
    """The definitions and include paths of the whole build, and those of the Python module."""
    flags: dict[str, None] = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
        flags.update(dict.fromkeys(word for word in words if word.startswith(("-D", "-I", "-isystem"))))
    quadmath = subprocess.check_output(["g++", "-print-file-name=include"], text=True).strip()
    system = [nanobind.include_dir(), sysconfig.get_path("include")]
    own = [ROOT / "python", ROOT / "src"]
    return [
        "-std=gnu++20",
        f"-idirafter{quadmath}",
        *flags,
        *(f"-isystem{p}" for p in system),
        *(f"-I{p}" for p in own),
    ]


def tidy_commands(only: list[str]) -> list[list[str]]:
    """One translation unit a folder: the time goes into the headers that its files share. Largest first."""
    groups = defaultdict(list)
    for path in cpp_files(".cpp"):
        if not only or any(path.is_relative_to(ROOT / folder) for folder in only):
            groups[path.parent].append(path)
    flags = compiler_flags()
    (BUILD / "lint").mkdir(exist_ok=True)
    commands = []
    for folder, paths in sorted(groups.items(), key=lambda group: -sum(p.stat().st_size for p in group[1])):
        unit = BUILD / "lint" / f"{'_'.join(folder.relative_to(ROOT).parts)}.cpp"
        unit.write_text("".join(f'#include "{path}"\n' for path in paths))
        commands.append(["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", str(unit), "--", *flags])
    return commands


def passes(command: list[str]) -> bool:
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    if run.returncode != 0:
        print(run.stdout + run.stderr, flush=True)
    return run.returncode == 0


def main() -> int:
    faults = layer_faults()
    for fault in faults:
        print(fault)
    commands = [
        ["clang-format", "--dry-run", "--Werror", *map(str, cpp_files(".cpp", ".hpp"))],
        ["ruff", "check", "."],
        ["ruff", "format", "--check", "."],
        ["mypy", "--ignore-missing-imports", "tools", "bench"],
        *tidy_commands(sys.argv[1:]),
    ]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        failed = len(faults) + list(pool.map(passes, commands)).count(False)
    print(f"lint: {len(commands) + 1} checks, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
