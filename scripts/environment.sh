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

# install_gpfin "EXTRA..." [PIP OPTIONS]: installs the checkout. It is compiled in the environment's
# folder build, which the scripts share, while its dependencies are fetched. That is for this
# processor alone, unless GPFIN_ALL_BUILDS is ON.
install_gpfin() {
  local extras=$1 this_machine=ON fetching status=0
  shift
  if [ "${GPFIN_ALL_BUILDS:-}" = ON ]; then this_machine=OFF; fi
  echo "Installing gpfin; the first time, compiling takes a few minutes" >&2
  install_listed build
  rm -rf "$venv/wheel"
  install_listed dependencies $extras &
  fetching=$!
  pip wheel --quiet --no-deps --no-build-isolation -C "build-dir=$venv/build" "$@" \
    -C "cmake.define.GPFIN_THIS_MACHINE_ONLY=$this_machine" \
    -C "cmake.define.GPFIN_WARNINGS_AS_ERRORS=${GPFIN_WARNINGS_AS_ERRORS:-OFF}" \
    --wheel-dir "$venv/wheel" "$root" >&2 || status=$?
  wait "$fetching"
  [ "$status" = 0 ] || return "$status"
  pip install --quiet --no-deps --force-reinstall "$venv"/wheel/*.whl >&2
  touch "$venv/installed"
}
