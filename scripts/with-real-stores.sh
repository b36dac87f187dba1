#!/usr/bin/env bash
# Runs a command with a throwaway MariaDB and Redis on loopback, named by TEST_MYSQL_URL and TEST_REDIS_URL.
#
#   scripts/with-real-stores.sh npm test
set -euo pipefail
PATH="$PATH:/usr/sbin"

folder=$(mktemp -d)
servers=()
stop() {
  kill "${servers[@]}" 2>/dev/null || true
  wait
  rm -rf "$folder"
}
trap stop EXIT

free_port() {
  node -e 'const s = net.createServer().listen(0, "127.0.0.1", () => { console.log(`${s.address().port}`); s.close() })'
}

# wait_for LOG COMMAND...
wait_for() {
  for _ in $(seq 300); do
    "${@:2}" >/dev/null 2>&1 && return
    sleep 0.2
  done
  cat "$1" >&2
  exit 1
}

mysql_port=$(free_port)
mariadb_options=(--no-defaults --datadir="$folder/mysql" --user="$(id -un)")
mariadb-install-db "${mariadb_options[@]}" --auth-root-authentication-method=normal --skip-test-db \
  >"$folder/mysql.log" 2>&1 || { cat "$folder/mysql.log" >&2; exit 1; }
# The buffer pool is taken only as it fills. The default of 128 MB is too small for the benchmarks' million accounts.
mariadbd "${mariadb_options[@]}" --bind-address=127.0.0.1 --port="$mysql_port" --socket="$folder/mysql.sock" \
  --character-set-server=utf8mb4 --innodb-buffer-pool-size=2G >>"$folder/mysql.log" 2>&1 &
servers+=($!)
wait_for "$folder/mysql.log" mariadb-admin --no-defaults --socket="$folder/mysql.sock" --user=root ping

redis_port=$(free_port)
redis-server --bind 127.0.0.1 --port "$redis_port" --dir "$folder" --save '' >"$folder/redis.log" 2>&1 &
servers+=($!)
wait_for "$folder/redis.log" redis-cli -p "$redis_port" ping

TEST_MYSQL_URL="mysql://root@127.0.0.1:$mysql_port" TEST_REDIS_URL="redis://127.0.0.1:$redis_port" "$@"
