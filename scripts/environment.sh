# Sourced by the scripts beside it: makes a virtual environment and puts it first on the PATH.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${GPFIN_VENV:-$root/.venv}

if [ ! -x "$venv/bin/pip" ]; then
  echo "Making a virtual environment in $venv" >&2
  "${PYTHON:-python3}" -m venv "$venv"
  "$venv/bin/python" -m pip install --quiet --upgrade pip >&2
fi
export PATH="$venv/bin:$PATH"

# install_gpfin EXTRAS [PIP OPTIONS]: installs the checkout. The build is kept, so only the first is slow.
install_gpfin() {
  local extras=$1
  shift
  echo "Installing gpfin; the first time, compiling takes a few minutes" >&2
  python -c 'import sys, tomllib
print(*tomllib.load(open(sys.argv[1], "rb"))["build-system"]["requires"], "cmake", "ninja", sep="\n")' \
    "$root/pyproject.toml" | pip install --quiet --requirement /dev/stdin >&2
  pip install --quiet --no-build-isolation --config-settings "build-dir=$venv/build" "$@" \
    "$root[$extras]" >&2
}
