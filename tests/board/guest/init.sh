#!/bin/busybox sh
# shellcheck shell=sh
# The initramfs: loads the drivers for the disk and the console, then starts what the kernel was told to.
/bin/busybox --install -s /bin
mount -t devtmpfs dev /dev
while read -r module; do insmod "$module"; done </modules
until [ -e /dev/vda ]; do sleep 0.1; done
mount -t ext4 /dev/vda /root
mount --move /dev /root/dev
exec switch_root /root "${start:-/lib/systemd/systemd}"
