# Sourced by .ci/run: a throwaway PostgreSQL server on loopback.

as_server_user() {
    # The server refuses to run as root.
    if [ "$(id -u)" = 0 ]; then (cd / && runuser -u postgres -- "$@"); else "$@"; fi
}

start_postgres() {
    local port
    postgres_bin=$(dirname "$(printf '%s\n' /usr/lib/postgresql/*/bin/initdb | sort -V | tail -1)")
    postgres_dir=$(as_server_user env -u TMPDIR mktemp -d)
    port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
    as_server_user "$postgres_bin/initdb" -D "$postgres_dir" -U tests -A trust -E UTF8 --no-locale >/dev/null
    as_server_user "$postgres_bin/pg_ctl" -D "$postgres_dir" -l "$postgres_dir/log" -w start \
        -o "-h 127.0.0.1 -p $port -k $postgres_dir"
    export DMPSORH_TEST_POSTGRES_URL="postgresql+psycopg2://tests@127.0.0.1:$port/postgres"
}

stop_postgres() {
    [ -n "${postgres_dir:-}" ] || return 0
    as_server_user "$postgres_bin/pg_ctl" -D "$postgres_dir" -m immediate stop || true
    rm -rf "$postgres_dir"
}
