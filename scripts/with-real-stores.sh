#!/usr/bin/env bash
# Runs a command with a throwaway MySQL 8.4 and Redis on loopback, named by TEST_MYSQL_URL and TEST_REDIS_URL.
# With --no-flush, MySQL does not wait for the disk. That suits tests, and would flatter a benchmark.
#
#   scripts/with-real-stores.sh --no-flush npm run test:all
set -euo pipefail
PATH="$PATH:/usr/sbin"

flushing=()
if [ "${1:-}" = --no-flush ]; then
  flushing=(--innodb-flush-log-at-trx-commit=0 --skip-innodb-doublewrite --innodb-flush-method=nosync)
  shift
fi

command -v redis-server >/dev/null || { echo 'Install Redis. On Debian: apt-get install redis-server' >&2; exit 1; }
mysqld=mysqld
[[ $(mysqld --version 2>/dev/null) = *'Ver 8.4.'* ]] || mysqld=$("$(dirname "$0")/from-conda.sh" mysql-server=8.4)/mysqld

folder=$(mktemp -d)
servers=()
stop() {
  kill "${servers[@]}" 2>/dev/null || true
  wait
  rm -rf "$folder"
}
trap stop EXIT

# Below the ephemeral ports, which the system could give to any other socket before the server binds.
free_port() {
  local port
  for _ in $(seq 20); do
    port=$((20000 + RANDOM % 12768))
    node -e 'net.createServer().listen(+process.argv[1], "127.0.0.1", process.exit)' "$port" 2>/dev/null || continue
    echo "$port"
    return
  done
  echo 'Found no free port on loopback.' >&2
  return 1
}

# wait_for LOG TEXT waits until the server that was started last has written TEXT.
wait_for() {
  for _ in $(seq 600); do
    grep -qs "$2" "$1" && return
    kill -0 "$!" 2>/dev/null || break
    sleep 0.1
  done
  cat "$1" >&2
  exit 1
}

mysql_options=(--no-defaults --datadir="$folder/mysql" --user="$(id -un)" --skip-log-bin --performance-schema=OFF)
"$mysqld" "${mysql_options[@]}" "${flushing[@]}" --initialize-insecure >"$folder/mysql.log" 2>&1 ||
  { cat "$folder/mysql.log" >&2; exit 1; }
mysql_port=$(free_port)
# The buffer pool is taken only as it fills. The default of 128 MB is too small for the benchmarks' million accounts.
"$mysqld" "${mysql_options[@]}" "${flushing[@]}" --bind-address=127.0.0.1 --port="$mysql_port" --mysqlx=OFF \
  --socket="$folder/mysql.sock" --innodb-buffer-pool-size=2G >"$folder/mysql.log" 2>&1 &
servers+=($!)
wait_for "$folder/mysql.log" 'ready for connections'

redis_port=$(free_port)
redis-server --bind 127.0.0.1 --port "$redis_port" --dir "$folder" --save '' >"$folder/redis.log" 2>&1 &
servers+=($!)
wait_for "$folder/redis.log" 'Ready to accept connections'

TEST_MYSQL_URL="mysql://root@127.0.0.1:$mysql_port" TEST_REDIS_URL="redis://127.0.0.1:$redis_port" "$@"
