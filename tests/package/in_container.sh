#!/usr/bin/env bash
# What run.sh does as root in a clean Debian 12 container, in a folder with the packages and a bag.
set -euo pipefail
export DEBIAN_FRONTEND=noninteractive

rm -f /etc/dpkg/dpkg.cfg.d/{slim,docker} # With these, dpkg leaves docs and man pages out.
apt-get -qq update
apt-get -qq install --yes --no-install-recommends systemd >/dev/null
apt-get -qq install --yes --no-install-recommends ./packages/otolith_*.deb >/dev/null
dpkg --verify otolith >changed.txt
[[ ! -s changed.txt && -f /usr/share/man/man1/otolith.1.gz ]]

useradd --create-home robot
runuser --user robot -- otolith run flight.bag --calibration flight --out /home/robot/out --rate max
(($(wc -l </home/robot/out/trajectory.tum) >= 40))

# systemd does not run in here. It checks the unit, and then the unit's command runs as it would.
unit=/usr/lib/systemd/system/otolith.service
setting() { sed -n "s/^$1=//p" "$unit"; }
complaints=$(systemd-analyze verify --man=no "$unit" 2>&1)
[[ -z $complaints ]] || { echo "$complaints" && false; }
[[ $(systemctl is-enabled otolith) == disabled && ! -e $(setting ConditionPathExists) ]]
install -D --mode 644 /usr/share/otolith/service.env "$(setting EnvironmentFile)"
install --mode 644 /usr/share/doc/otolith/docs/example-calibration.yaml /etc/otolith/calibration.yaml
install --directory --owner "$(setting User)" "/var/lib/$(setting StateDirectory)"
systemctl --quiet enable otolith
setpriv --reuid "$(setting User)" env --chdir "$(setting WorkingDirectory)" \
  "$(grep -v '^#' "$(setting EnvironmentFile)")" sh -c "exec $(setting ExecStart)" &
timeout 60 sh -c 'until otolith status | grep --quiet "sensor data on"; do sleep 0.2; done'
kill -TERM $!
wait $! || status=$?
[[ ${status:-0} == "$(setting SuccessExitStatus)" && -d /var/lib/otolith/out/run-1 ]]

# The map needs a package more.
[[ ! -e /usr/bin/otolith-mapper && $(dpkg-query --show) != *opencv* ]]
map=(otolith run flight --out mapped --rate max --map flight.map)
[[ $("${map[@]}" 2>&1) == *otolith-mapper* && ! -e flight.map ]]
apt-get -qq install --yes --no-install-recommends ./packages/otolith-mapper_*.deb >/dev/null
"${map[@]}"
(($(wc -l <mapped/trajectory_final.tum) >= 40))

# Not even root's use of it may leave files behind.
otolith-bag --list flight.bag
dpkg --purge otolith-mapper otolith
[[ ! -e /usr/lib/otolith && ! -e /usr/share/doc/otolith && -z $(find /etc/systemd -name 'otolith*') ]]
