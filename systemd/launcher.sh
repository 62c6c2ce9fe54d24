#!/bin/sh
# Installed as /usr/local/bin/vanagent. Under sudo, the commands that use the van's devices and files run as
# the daemon's user, so that they meet its permissions and leave no file that it cannot open.
program=/opt/vanagent/current/bin/vanagent
if [ "$(id -u)" = 0 ]; then
    case "${1-}" in
    doctor | key | run | status | sync)
        exec setpriv --reuid vanagent --regid vanagent --init-groups "$program" "$@"
        ;;
    esac
fi
exec "$program" "$@"
