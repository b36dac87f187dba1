// Lets `npm start` and `npm test` be the first command in a fresh clone. It runs on the system's Node, so it is plain
// JavaScript; every later script runs on the Node 24 that it installs.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'

function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] })
  if (status !== 0) process.exit(status ?? 1)
}

// npm writes this file last, so an interrupted install is done again.
if (!existsSync('node_modules/.package-lock.json')) {
  console.error('Installing dependencies (first run only)...')
  run('npm ci --include=dev --no-audit --no-fund --loglevel=error')
}
run('node scripts/assets.ts')
