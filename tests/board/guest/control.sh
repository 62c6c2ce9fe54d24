#!/bin/bash
# Runs the host's commands. Each comes as a line of base64, and is answered with its status and its output.
stty raw -echo
echo ready
while read -r command; do
    output=$(bash -c "$(base64 -d <<<"$command")" </dev/null 2>&1)
    echo "$? $(base64 -w0 <<<"$output")"
done
