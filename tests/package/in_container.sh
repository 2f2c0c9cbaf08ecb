#!/usr/bin/env bash
# What run.sh does as root in a clean Debian 12 container, in a folder with the packages and a bag.
set -euo pipefail
export DEBIAN_FRONTEND=noninteractive

rm -f /etc/dpkg/dpkg.cfg.d/{slim,docker} # With these, dpkg leaves docs and man pages out.
apt-get -qq update
apt-get -qq install --yes --no-install-recommends ./packages/otolith_*.deb >/dev/null
dpkg --verify otolith >changed.txt
[[ ! -s changed.txt && -f /usr/share/man/man1/otolith.1.gz ]]

useradd --create-home robot
runuser --user robot -- otolith run flight.bag --calibration flight --out /home/robot/out --rate max
(($(wc -l </home/robot/out/trajectory.tum) >= 40))

# Not even root's use of it may leave files behind.
otolith-bag --list flight.bag
dpkg --purge otolith
[[ ! -e /usr/lib/otolith && ! -e /usr/share/doc/otolith ]]
