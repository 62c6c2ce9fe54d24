#!/bin/sh
# The packages were only unpacked, so this does the part of their own scripts that the guest needs.
set -ex
export PATH=/usr/sbin:/usr/bin
mount -t proc proc /proc
cp /usr/share/base-passwd/passwd.master /etc/passwd
cp /usr/share/base-passwd/group.master /etc/group
systemd-sysusers
groupadd -r bluetooth
useradd -r mosquitto
ln -s mawk /usr/bin/awk
for folder in /usr/lib/*/blas /usr/lib/*/lapack; do echo "$folder"; done >/etc/ld.so.conf.d/algebra.conf
ldconfig
systemd-machine-id-setup
rm -rf /var/run /etc/init.d/mosquitto
ln -s /run /var/run
mkdir -p /share /usr/local/bin
echo '/dev/vda / ext4 defaults 0 0' >/etc/fstab
echo '127.0.0.1 localhost' >/etc/hosts
printf '[General]\nControllerMode = le\n' >/etc/bluetooth/main.conf
cat >/etc/systemd/system/control.service <<'TEXT'
[Service]
ExecStartPre=mount -t 9p -o trans=virtio,msize=512000 share /share
ExecStart=/guest/control.sh
StandardInput=tty
TTYPath=/dev/hvc0
[Install]
WantedBy=multi-user.target
TEXT
systemctl enable bluetooth control
systemctl mask getty.target serial-getty@.service getty@.service
python3 -m compileall -q /usr/lib/python3.11 /usr/lib/python3/dist-packages/numpy || true
touch /set-up
sync
mount -o remount,ro /
echo 'first boot is done'
echo o >/proc/sysrq-trigger
sleep 60
