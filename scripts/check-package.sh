#!/usr/bin/env bash
# Installs the package in an empty folder, as a user would, on the system's Node, and checks that it works there.
#
#   scripts/check-package.sh                     from the tarball that npm pack makes
#   scripts/check-package.sh "git+file://$PWD"   from anything else that npm installs
set -euo pipefail
export WRANGLER_SEND_METRICS=false CLOUDFLARE_CF_FETCH_ENABLED=false
cd "$(dirname "$0")/.."
checkout=$PWD
folder=$(mktemp -d)
service=
stop() {
  [ -z "$service" ] || kill "$service" 2>/dev/null || true
  wait
}
trap 'stop; rm -rf "$folder"' EXIT

# logs_in COMMAND... starts the local stack, pastes the curl line that it prints, and leaves it running.
logs_in() {
  : >dev.log
  PORT=0 "$@" >dev.log 2>&1 &
  service=$!
  for _ in $(seq 1500); do
    if grep -q Ctrl-C dev.log || ! kill -0 "$service"; then break; fi
    sleep 0.2
  done
  grep -m1 '^ *curl' dev.log | sh | grep -q access_token || { cat dev.log; exit 1; }
}

source=${1:-$folder/$(npm pack --silent --pack-destination "$folder")}
mkdir "$folder/user"
cd "$folder/user"
echo '{ "type": "module" }' >package.json
npm install --no-audit --no-fund --loglevel=error "$source"

echo '--- postern dev runs, and the curl line that it prints logs in'
logs_in node_modules/.bin/postern dev
npx postern users list | grep demo-admin
stop

echo '--- each export loads, and has types'
cat >use.ts <<'TS'
import worker, { createApp } from 'postern'
import { createClient } from 'postern/client'
import { verifyToken } from 'postern/verify'

export function misuse() {
  // @ts-expect-error The methods are a list.
  createApp({ methods: 1 })
  // @ts-expect-error The issuer is a string.
  createClient({ issuer: 1 })
  // @ts-expect-error So is this one.
  verifyToken('', { issuer: 1, audience: 'api' })
}
if (![worker.fetch, createApp, createClient, verifyToken].every((f) => typeof f === 'function')) {
  throw new Error('An export is missing.')
}
TS
(
  PATH="$checkout/node_modules/.bin:$PATH"
  tsc --noEmit --strict --skipLibCheck --module nodenext use.ts
  node use.ts
)

echo '--- the project from init runs, and passes wrangler deploy --dry-run'
npx postern init ../project
cd ../project
npm install --no-audit --no-fund --loglevel=error
logs_in node_modules/.bin/postern dev src/index.ts
npx postern keys generate --out secrets.json
npm run deploy -- --dry-run --outdir bundle
test -s bundle/index.js
if grep -rqi 'lite4mariadb\|miniflare' bundle; then
  echo "The Worker's bundle holds a local tool." >&2
  exit 1
fi
