#!/usr/bin/env bash
# Checks each way of installing ddesem as a user meets it. It builds a clone of the last commit,
# installs and packages it, deletes the clone and its build folder, and then runs and plots the
# paper's first experiment from what was installed.
#
# With --system it also installs the Debian package on this machine, tries it, and removes it.
set -euo pipefail
# shellcheck source=runs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../runs/setup.sh"

case ${1-} in
  "") on_system=false ;;
  --system) on_system=true ;;
  *) echo "usage: tests/install.sh [--system]" >&2 && exit 2 ;;
esac
if $on_system && dpkg-query -W -f '${Status}' ddesem 2>/dev/null | grep -q 'ok installed'; then
  echo "The package ddesem is installed, and this check would remove it." >&2
  exit 2
fi

install_packages program git file dpkg-dev python3-{pip,venv,setuptools,wheel}
python=$(find_python)
unset PYTHONPATH DDESEM
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_oob_tcp_if_include=lo \
  OMPI_MCA_btl_tcp_if_include=lo
work=$(mktemp -d)
chmod a+rx "$work" # apt reads the package as an unprivileged user
package_installed=false
clean_up() {
  if $package_installed; then as_root dpkg --purge ddesem; fi
  rm -rf "$work"
}
trap clean_up EXIT

# python_package NAME SOURCE: an environment with the package, and the system's NumPy and so on.
python_package() {
  "$python" -m venv --system-site-packages "$work/$1"
  "$work/$1/bin/pip" install --quiet --no-index --no-build-isolation --no-deps "$2"
}

# first_experiment NAME PATH: with only PATH to find the programs.
first_experiment() (
  echo "== The first experiment from $1"
  mkdir "$work/with $1" && cd "$work/with $1"
  PATH=$2
  command -v ddesem ddesem-post
  ddesem example mackey_glass
  mpirun -n 2 ddesem run mackey_glass.ini --quiet
  ddesem-post figures mackey_glass.h5 -o figures
  ls figures/*.png
  "$python" -c '
import h5py
cases = h5py.File("mackey_glass.h5")["cases"]
finest = (cases["L"][:] == 10) & (cases["m"][:] == 40) & (cases["parameters/tau"][:] == 1)
[period] = cases["period"][finest]
print("period", period)
assert abs(period - 3.116544412882616) < 1e-10'
)

echo "== Building, installing and packaging a clone"
git clone --quiet "$root" "$work/clone"
(
  root=$work/clone build=$work/clone/build
  configure -DDDESEM_TESTS=OFF
  build_targets all
  cmake --install "$build" --prefix "$work/first prefix" >/dev/null
  cpack --config "$build/CPackConfig.cmake" -B "$work/deb"
)
mv "$work/first prefix" "$work/prefix"
python_package from_git "git+file://$work/clone"
"$python" -m pip wheel --quiet --no-index --no-build-isolation --no-deps -w "$work" "$work/clone"
rm -rf "$work/clone"
python_package from_wheel "$work"/ddesem-*.whl

system_path=$(dirname "$(command -v mpirun)"):/usr/bin:/bin
first_experiment "a prefix and a git URL" "$work/prefix/bin:$work/from_git/bin:$system_path"
first_experiment "a prefix and a wheel" "$work/prefix/bin:$work/from_wheel/bin:$system_path"

# cpp_example NAME PREFIX
cpp_example() (
  echo "== The C++ example against $1"
  mkdir "$work/example with $1" && cd "$work/example with $1"
  cmake -S "$2/share/ddesem/examples/cpp_model" -B . -DCMAKE_PREFIX_PATH="$2" >/dev/null
  cmake --build .
  ./cpp_model run "$2/share/ddesem/examples/cpp_model/cpp_model.ini" --strict
)
cpp_example "a prefix" "$work/prefix"

if $on_system; then
  package_installed=true
  as_root apt-get install -y -qq --no-install-recommends "$work"/deb/ddesem_*.deb
  first_experiment "the Debian package" /usr/bin:/bin
  cpp_example "the Debian package" /usr
fi
echo "Every installation works."
