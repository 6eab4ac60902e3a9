#!/bin/sh
# Makes sure that the server tests have an nginx: the system's, or else Debian's, unpacked into .venv.
# Installing the package would also start a web server on port 80.
set -eu

for name in nginx /usr/sbin/nginx .venv/nginx/usr/sbin/nginx; do
    if command -v "$name" >/dev/null; then exit 0; fi
done

if command -v apt-get >/dev/null; then
    mkdir -p .venv/nginx
    cd .venv/nginx
    fetch() { apt-get download -qq -o APT::Sandbox::User="$(id -un)" nginx; }
    if fetch || { apt-get update -qq && fetch; }; then
        dpkg-deb --extract nginx_*.deb .
        rm nginx_*.deb
        exit 0
    fi
fi
echo "The tests of the lab server need nginx. Without it they are skipped, except in CI." >&2
