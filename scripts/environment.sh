# Sourced by the scripts beside it: makes a virtual environment and puts it first on the PATH.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${GPFIN_VENV:-$root/.venv}

if [ ! -x "$venv/bin/pip" ]; then
  echo "Making a virtual environment in $venv" >&2
  "${PYTHON:-python3}" -m venv "$venv"
fi
export PATH="$venv/bin:$PATH" PIP_DISABLE_PIP_VERSION_CHECK=1
# Most installed modules are never imported, so bytecode is made at first use.
unset PYTHONDONTWRITEBYTECODE

# install_listed NAME...: installs those of pyproject.toml's lists of requirements. A name is "build",
# "dependencies", or that of an extra or a dependency group.
install_listed() {
  python -c 'import sys, tomllib
file = tomllib.load(open(sys.argv[1], "rb"))
lists = file["project"] | file["project"]["optional-dependencies"] | file["dependency-groups"]
lists["build"] = [*file["build-system"]["requires"], "cmake", "ninja"]
print(*(line for name in sys.argv[2:] for line in lists[name]), sep="\n")' "$root/pyproject.toml" "$@" |
    pip install --quiet --no-compile --requirement /dev/stdin >&2
}

# install_gpfin BUILD "EXTRA..." [PIP OPTIONS]: installs the checkout. It is compiled in the folder
# BUILD of the environment, which is kept, while its dependencies are fetched.
install_gpfin() {
  local build=$venv/$1 extras=$2 fetching status=0
  shift 2
  echo "Installing gpfin; the first time, compiling takes a few minutes" >&2
  install_listed build
  rm -rf "$venv/wheel"
  install_listed dependencies $extras &
  fetching=$!
  pip wheel --quiet --no-deps --no-build-isolation -C "build-dir=$build" "$@" \
    --wheel-dir "$venv/wheel" "$root" >&2 || status=$?
  wait "$fetching"
  [ "$status" = 0 ] || return "$status"
  pip install --quiet --no-deps --force-reinstall "$venv"/wheel/*.whl >&2
  touch "$venv/installed"
}
