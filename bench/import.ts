// Times `postern users import` into the real Worker, on a throwaway MySQL and Redis.
//
//   npm run bench -- import
//   npx node bench/import.ts [--format csv|json|jsonl] [ROWS...]
import { spawn } from 'node:child_process'
import { randomBytes, randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { mkdtempDisposable, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Readable } from 'node:stream'
import { json, text } from 'node:stream/consumers'
import { parseArgs } from 'node:util'
import { encodeBase64 } from 'bcryptjs'
import { packageFile, stockWorker } from '../src/local/package.ts'
import { startStack } from '../src/local/stack.ts'
import { createDatabase, needRealServers, redisUrl } from './rig/stores.ts'

// On Linux, getrusage would count the memory of the process that this one was forked from.
const REPORT_PEAK = `import { existsSync, readFileSync, writeSync } from 'node:fs'
process.on('exit', () => {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : ''
  writeSync(3, status.match(/VmHWM:\\s*(\\d+)/)?.[1] ?? String(process.resourceUsage().maxRSS))
})`

const { values, positionals } = parseArgs({ options: { format: { type: 'string' } }, allowPositionals: true })
const { format = 'csv' } = values
const sizes = positionals.length > 0 ? positionals : ['100000', '1000000']

if (!sizes.every((size) => /^[1-9]\d*$/.test(size)) || !['csv', 'json', 'jsonl'].includes(format)) {
  console.error('Usage: npx node bench/import.ts [--format csv|json|jsonl] [ROWS...]')
  process.exit(2)
}
needRealServers()
console.log('| Accounts | Import | The same file again | Peak memory of the command |\n| --- | --- | --- | --- |')
for (const size of sizes) await measure(Number(size))

async function measure(count: number): Promise<void> {
  await using cleanup = new AsyncDisposableStack()
  const folder = cleanup.use(await mkdtempDisposable(join(tmpdir(), 'postern-bench-'))).path
  const file = join(folder, `users.${format}`)
  await writeFile(file, content(count))

  const env = { PORT: '0', DATA_DIR: folder, MYSQL_URL: (await createDatabase(cleanup)).url, REDIS_URL: redisUrl }
  const stack = cleanup.use(await startStack({ entry: stockWorker(), env, onLog() {}, onMessage() {} }))
  const service = { POSTERN_URL: stack.url, ADMIN_TOKEN: stack.variables.ADMIN_TOKEN }

  const first = await runImport(file, service, 'created', count)
  const again = await runImport(file, service, 'exists', count)
  const megabytes = Math.max(first.megabytes, again.megabytes)
  console.log(`| ${count.toLocaleString('en')} | ${first.seconds} s | ${again.seconds} s | ${megabytes} MB |`)
}

async function runImport(file: string, env: NodeJS.ProcessEnv, outcome: 'created' | 'exists', count: number) {
  const preload = `--import=data:text/javascript,${encodeURIComponent(REPORT_PEAK)}`
  const started = performance.now()
  const command = spawn(
    process.execPath,
    [preload, packageFile('src/cli/main.ts'), '--json', 'users', 'import', file],
    {
      env,
      stdio: ['ignore', 'pipe', 'inherit', 'pipe'],
    },
  )
  const [report, peakKiB] = await Promise.all([
    json(command.stdout as Readable) as Promise<Record<string, number>>,
    text(command.stdio[3] as Readable),
    once(command, 'close'),
  ])
  const seconds = (performance.now() - started) / 1000
  if (report[outcome] !== count) throw new Error(`Only ${report[outcome]} of ${count} accounts are "${outcome}".`)
  return { seconds: seconds.toFixed(1), megabytes: Math.round((Number(peakKiB) * 1024) / 1e6) }
}

function* content(count: number): Generator<string> {
  let piece = { csv: `${Object.keys(account(0))}\n`, json: '[\n' }[format] ?? ''
  for (let number = 1; number <= count; number++) {
    const row = format === 'csv' ? Object.values(account(number)).join() : JSON.stringify(account(number))
    piece += format === 'json' ? `${row}${number < count ? ',' : ']'}\n` : `${row}\n`
    if (number % 1000 > 0) continue
    yield piece
    piece = ''
  }
  yield piece
}

/** Ids and names come in no order, as an index meets them in life. One account in ten has a phone, one in ten TOTP. */
function account(number: number) {
  const name = `${randomBytes(3).toString('hex')}.${number}`
  return {
    id: randomUUID(),
    name,
    email: `${name}@example.com`,
    email_verified: true,
    // Well-formed, and the hash of no known password: an import verifies none.
    password_hash: `$2b$10$${encodeBase64(randomBytes(16), 16)}${encodeBase64(randomBytes(23), 23)}`,
    phone: number % 10 === 1 ? `+4474${String(number).padStart(8, '0')}` : '',
    totp_secret: number % 10 === 2 ? 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ' : '',
    roles: 'member',
    created_at: new Date(1.6e12 + number * 1000).toISOString(),
  }
}
