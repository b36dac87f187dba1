#!/usr/bin/env bash
# Installs the package in an empty folder, as a user would, on the system's Node, and checks that it works there.
#
#   scripts/check-package.sh                     from the tarball that npm run pack makes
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

npm run --silent pack -- --pack-destination "$(realpath --relative-to=. "$folder")/tarballs"
source=${1:-$(echo "$folder"/tarballs/postern-[0-9]*.tgz)}

echo '--- postern-sdk brings only jose, in at most 2 MB, and loads on this Node'
mkdir "$folder/app"
cd "$folder/app"
echo '{ "type": "module" }' >package.json
npm install --no-audit --no-fund --loglevel=error --engine-strict "$folder"/tarballs/postern-sdk-*.tgz
test "$(echo node_modules/*)" = 'node_modules/jose node_modules/postern-sdk'
test "$(du -sk node_modules | cut -f1)" -le 1953
test -s node_modules/postern-sdk/README.md -a -s node_modules/postern-sdk/LICENSE
cat >use.ts <<'TS'
import { createClient } from 'postern-sdk/client'
import type { Auth } from 'postern-sdk/react'
import { type Claims, isService, type VerifyOptions, verifyToken } from 'postern-sdk/verify'

export async function use(options: VerifyOptions, auth: Auth) {
  const user: Claims = await verifyToken('', options)
  const caller = await verifyToken('', { ...options, allowServices: true })
  // @ts-expect-error It may be a service's, which has no roles.
  caller.roles.length
  // @ts-expect-error Nobody may be logged in.
  auth.user.email
  return isService(caller) ? caller.client_id : [...caller.roles, ...user.roles]
}
if (createClient({ issuer: 'https://login.example.com' }).user !== null) throw new Error('A user came from nowhere.')
TS
# Neither Hono nor React is installed, and the package's own types are checked too.
PATH="$checkout/node_modules/.bin:$PATH" tsc --strict --module nodenext use.ts
node use.js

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
cmp bundle/bcrypt.wasm node_modules/postern/dist/bcrypt/bcrypt.wasm
test -s node_modules/postern/dist/bcrypt/LICENSE
if grep -rqi 'lite4mariadb\|miniflare' bundle; then
  echo "The Worker's bundle holds a local tool." >&2
  exit 1
fi

echo '--- wrangler can bundle the Worker by itself, which leaves out the WebAssembly'
printf 'name = "plain"\nmain = "src/index.ts"\ncompatibility_date = "2026-12-01"\n' >plain.toml
npm run deploy -- --config plain.toml --minify --dry-run --outdir plain
test -s plain/index.js
