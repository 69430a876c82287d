#!/bin/sh
# Install this folder as the service `tocsin`, or replace the installed one, and restart it.
#
#   sudo sh install.sh [SOURCE]
#
# SOURCE is where pip finds tocsin-agent: the `agent` folder of Tocsin's sources, a wheel or a URL.
# Give it the first time, and to upgrade the program. DESTDIR is put before every path written.
set -eu
umask 022

name=stairs
pins=no
apprise=''
here=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)
root=${DESTDIR:-}
venv=$root/opt/tocsin
etc=$root/etc/tocsin
units=$root/etc/systemd/system
target=$etc/$name
stage=$etc/.new
aside=$etc/.old-$name

fail() {
  printf 'install.sh: %s\n' "$1" >&2
  exit 2
}

# Look for a program where the unit does.
installed() (
  PATH=$venv/bin:$root/usr/local/bin:$root/usr/bin:$root/bin
  command -v "$1"
)

# As after an upgrade of Python, which leaves the packages where the new one does not look.
is_broken() {
  [ -e "$venv/bin/pip" ] && ! "$venv/bin/pip" --version >/dev/null 2>&1
}

install_program() {
  case $1 in
    *://* | /*) source=$1 ;;
    *) source=$PWD/$1 ;; # pip would look a bare word up in an index
  esac
  case $source in
    *://*) ;;
    *) [ -e "$source" ] || [ -e "${source%\[*\]}" ] || fail "there is no $source" ;;
  esac
  clear='' shared=''
  if is_broken; then
    echo "install.sh: $venv no longer works, and is made anew" >&2
    clear=yes
    shared=$(grep -s '^include-system-site-packages *= *true' "$venv/pyvenv.cfg") || true
  fi
  if [ -n "$clear" ] || [ ! -x "$venv/bin/pip" ]; then
    python3 -m venv ${clear:+--clear} ${shared:+--system-site-packages} "$venv" ||
      fail "cannot make $venv; on Debian: apt install python3-venv"
  fi
  # The second call is for new sources under the same version number.
  for again in '' yes; do
    "$venv/bin/pip" install --quiet ${again:+--force-reinstall --no-deps} "$source" ||
      fail "pip cannot install $source"
  done
}

# Look for modules without importing them: lgpio would write into the working directory.
has_pin_libraries() {
  "$python" -I -c '
import importlib.util, sys
sys.exit(not all(map(importlib.util.find_spec, ["gpiozero", "lgpio"])))'
}

prepare_pins() {
  if ! has_pin_libraries && [ -x "$venv/bin/pip" ]; then
    # lgpio has wheels for few systems, so let the environment see the system's own.
    sed -i 's/^\(include-system-site-packages *= *\)false/\1true/' "$venv/pyvenv.cfg"
    "$venv/bin/pip" install --quiet "gpiozero>=2.0.1" "lgpio>=0.2.2; platform_machine == 'aarch64' and sys_platform == 'linux' and python_version < '3.13'" ||
      fail "pip cannot install the gpio extra"
  fi
  has_pin_libraries ||
    fail "this agent has pins, and needs gpiozero and lgpio: apt install python3-gpiozero python3-lgpio"
  if ! getent group gpio >/dev/null; then
    groupadd --system gpio
    echo 'install.sh: made the group gpio; give it /dev/gpiochip* with a udev rule' >&2
  fi
}

# An agent feeds the unit's watchdog if it has --outputs-off. Releases 0.1.0 and 0.2.0 do neither.
feeds_watchdog() {
  if [ "${program##*/}" = tocsin-agent ]; then
    "$program" --help | grep -q -e --outputs-off
  else
    "$program" agent --outputs-off --help >/dev/null 2>&1
  fi
}

# Read the staged folder with the program and as the user that will run it.
check() {
  if [ "${program##*/}" = tocsin-agent ]; then
    runuser -u tocsin -- "$program" --check "$stage"
  else
    runuser -u tocsin -- "$python" -I -c '
import sys, tocsin
try:
    tocsin.Node(sys.argv[1])
except tocsin.TocsinError as error:
    sys.exit(str(error))' "$stage"
  fi
}

# Swap two folders in one step, with renameat2(AT_FDCWD, a, AT_FDCWD, b, RENAME_EXCHANGE).
exchange() {
  python3 -I -c '
import ctypes, os, sys
a, b = map(os.fsencode, sys.argv[1:])
sys.exit(ctypes.CDLL(None).renameat2(-100, a, -100, b, 2) != 0)' "$1" "$2" 2>/dev/null
}

case $#:${1:-} in
  0: | 1:[!-]*) ;;
  *) fail "usage: sudo sh install.sh [SOURCE], where SOURCE is tocsin-agent's folder, wheel or URL" ;;
esac
[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "this needs root; run it with sudo"
for file in agent.json keys.json tocsin.service; do
  [ -f "$here/$file" ] || fail "there is no $file in $here; copy the whole folder"
done

[ $# = 0 ] || install_program "$1"
program=$(installed tocsin-agent || installed tocsin) ||
  fail "no agent is installed; say where its folder or wheel is: sudo sh install.sh tocsin/agent"
if ! feeds_watchdog; then
  ! is_broken ||
    fail "$venv no longer works, as after an upgrade of Python; to make it anew, \
say where the agent's folder or wheel is: sudo sh install.sh tocsin/agent"
  fail "$program is too old for this service's watchdog, so the service was left as it was; \
upgrade it from the Tocsin that made this folder: sudo sh install.sh tocsin/agent"
fi
python=$(dirname "$(readlink -f "$program")")/python3
[ -x "$python" ] || python=python3
[ "$pins" = no ] || prepare_pins
[ -z "$apprise" ] || "$python" -I -c 'import apprise' 2>/dev/null ||
  "$python" -m pip install --quiet "$apprise" || fail "pip cannot install Apprise"
id tocsin >/dev/null 2>&1 ||
  useradd --system --user-group --home-dir /var/lib/tocsin --shell /usr/sbin/nologin tocsin

mkdir -p "$etc" "$units"
exec 9<"$etc"
flock -n 9 || fail "another install.sh is running"
if [ -d "$aside" ] && [ ! -e "$target" ]; then mv -T "$aside" "$target"; fi
rm -rf "$stage" "$aside"
trap 'rm -rf "$stage"' EXIT

# The new files go over a copy of the installed folder, so that certificates and the like stay.
mkdir -m 700 "$stage"
[ ! -d "$target" ] || cp -RP "$target/." "$stage"
cp -RL --remove-destination "$here/." "$stage"
chown -hR "root:$(id -g tocsin)" "$stage"
chmod -R u+rwX,g=rX,o= "$stage"
check || fail "the installed agent cannot read this folder; the service was left as it was"

sync
if [ ! -e "$target" ]; then
  mv -T "$stage" "$target"
elif ! exchange "$stage" "$target"; then # not every file system can
  mv -T "$target" "$aside"
  mv -T "$stage" "$target"
  rm -rf "$aside"
fi
[ -e "$etc/environment" ] || (umask 077 && : >"$etc/environment")
install -m 644 "$target/tocsin.service" "$units/.tocsin.new"
sync
mv -T "$units/.tocsin.new" "$units/tocsin.service"

systemctl daemon-reload
systemctl enable --quiet tocsin
systemctl restart tocsin ||
  fail "installed $target, but the agent has not started; systemd keeps trying: journalctl -u tocsin"

# A node runs one agent. Another's state has no keys, and is needed if that agent is put back.
for other in "$etc"/* "$etc"/.old-*; do
  if [ "$other" != "$target" ] && [ -f "$other/agent.json" ]; then
    rm -rf "$other"
    printf 'Removed %s, the folder of another agent.\n' "$other"
  fi
done

# Only the agent itself can try its pins, in its sandbox and once its forerunner has let them go.
if [ "$pins" = yes ]; then
  unopened=$(systemctl show --property StatusText --value tocsin)
  [ -z "$unopened" ] || fail "installed $target, and the agent runs. $unopened"
fi
printf 'Installed %s and restarted the service. Its log: journalctl -u tocsin\n' "$target"
