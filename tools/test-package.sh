#!/usr/bin/env bash
# Tests what users install: the wheel, the CMake package and the Debian package.
# usage: tools/test-package.sh [BUILD]   BUILD is a finished C++ build (default: build), whose compiled code is reused.
set -euo pipefail
source=$(cd "$(dirname "$0")/.." && pwd)
build=$(cd "${1:-$source/build}" && pwd)
work=$build/package
python=$work/venv/bin/python
outside=$(mktemp -d)
trap 'rm -rf "$outside"' EXIT
cd "$outside"

prepare_environment() {
  [ -x "$python" ] || python3 -m venv "$work/venv"
  "$python" -m pip install --quiet --disable-pip-version-check -r "$source/tests/python/requirements.txt"
}

install_wheel() {
  rm -rf "$work/dist"
  "$python" -m pip wheel --quiet --disable-pip-version-check --no-build-isolation --no-deps --wheel-dir "$work/dist" \
    --config-settings build-dir="$work/wheel" --config-settings cmake.define.KETGRID_REUSE_BUILD="$build" "$source"
  "$python" -m pip install --quiet --disable-pip-version-check --force-reinstall --no-deps "$work"/dist/*.whl
}

# Here and not in the lint, because the compiled module's stub is generated with the wheel.
check_types() {
  "$python" -m mypy --config-file "$source/pyproject.toml" --cache-dir "$work/mypy" -p ketgrid
}

test_wheel() {
  PATH=$work/venv/bin:$PATH "$python" -m pytest --quiet -p no:cacheprovider "$source/tests/python"
}

# The C++ blocks of a page as one program: their includes first, and the rest in main().
program_of() {
  awk '/^```/ { inside = $0 == "```cpp"; next }
       inside { if (/^#include/) print; else body = body $0 "\n" }
       END { print "int main() {\n" body "}" }' "$1"
}

test_cmake_package() {
  cmake --install "$build" --prefix prefix >/dev/null
  cp -r "$source/tests/consumer" .
  for page in "$source"/README.md "$source"/docs/*.md; do
    if grep -q '^```cpp' "$page"; then program_of "$page" >"consumer/$(basename "$page" .md)_page.cpp"; fi
  done
  cmake -S consumer -B consumer/build -DCMAKE_PREFIX_PATH="$PWD/prefix" >/dev/null
  cmake --build consumer/build --parallel "$(getconf _NPROCESSORS_ONLN)" >/dev/null
  ctest --test-dir consumer/build --output-on-failure --no-tests=error
}

test_debian_package() {
  if ! command -v dpkg-shlibdeps >/dev/null; then
    echo "The Debian package is not tested: dpkg-shlibdeps is missing."
    return
  fi
  cpack --config "$build/CPackConfig.cmake" -B debian >/dev/null
  dpkg-deb --field debian/*.deb Depends | grep openblas
  dpkg-deb --extract debian/*.deb unpacked
  unpacked/usr/bin/ketgrid solve -V "x^2/2" --states 1 | grep -F 0.5
}

for step in prepare_environment install_wheel check_types test_wheel test_cmake_package test_debian_package; do
  echo "== ${step//_/ } (${SECONDS} s)"
  "$step"
done
echo "== packages passed (${SECONDS} s)"
