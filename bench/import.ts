// Times `postern users import` into the real Worker, on a throwaway MySQL and Redis.
//
//   npm run bench -- import
//   npx node bench/import.ts [--format LAYOUT]... [ROWS...]
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempDisposable } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Readable } from 'node:stream'
import { json, text } from 'node:stream/consumers'
import { parseArgs } from 'node:util'
import { packageFile, stockWorker } from '../src/local/package.ts'
import { startStack } from '../src/local/stack.ts'
import { LAYOUTS, type Layout, writeExport } from './rig/exports.ts'
import { createDatabase, needRealServers, redisUrl } from './rig/stores.ts'

// On Linux, getrusage would count the memory of the process that this one was forked from.
const REPORT_PEAK = `import { existsSync, readFileSync, writeSync } from 'node:fs'
process.on('exit', () => {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : ''
  writeSync(3, status.match(/VmHWM:\\s*(\\d+)/)?.[1] ?? String(process.resourceUsage().maxRSS))
})`

const options = { format: { type: 'string', multiple: true } } as const
const { values, positionals } = parseArgs({ options, allowPositionals: true })
const layouts = (values.format ?? Object.keys(LAYOUTS)) as Layout[]
const sizes = positionals.length > 0 ? positionals : ['100000', '1000000']

if (!sizes.every((size) => /^[1-9]\d*$/.test(size)) || !layouts.every((layout) => Object.hasOwn(LAYOUTS, layout))) {
  console.error(`Usage: npx node bench/import.ts [--format ${Object.keys(LAYOUTS).join('|')}]... [ROWS...]`)
  process.exit(2)
}
needRealServers()
console.log('| File | Accounts | Import | The same file again | Peak memory of the command |')
console.log('| --- | --- | --- | --- | --- |')
// Unless layouts are named, only the first size is run in all of them.
for (const [index, size] of sizes.entries()) {
  for (const layout of index === 0 || values.format ? layouts : layouts.slice(0, 1)) await measure(layout, Number(size))
}

async function measure(layout: Layout, count: number): Promise<void> {
  await using cleanup = new AsyncDisposableStack()
  const folder = cleanup.use(await mkdtempDisposable(join(tmpdir(), 'postern-bench-'))).path
  const files = await writeExport(folder, layout, count)

  const env = { PORT: '0', DATA_DIR: folder, MYSQL_URL: (await createDatabase(cleanup)).url, REDIS_URL: redisUrl }
  const stack = cleanup.use(await startStack({ entry: stockWorker(), env, onLog() {}, onMessage() {} }))
  const service = { POSTERN_URL: stack.url, ADMIN_TOKEN: stack.variables.ADMIN_TOKEN }

  const first = await runImport(files, service, 'created', count)
  const again = await runImport(files, service, 'exists', count)
  const megabytes = Math.max(first.megabytes, again.megabytes)
  const cells = [LAYOUTS[layout][0], count.toLocaleString('en'), `${first.seconds} s`, `${again.seconds} s`]
  console.log(`| ${cells.join(' | ')} | ${megabytes} MB |`)
}

async function runImport(files: string[], env: NodeJS.ProcessEnv, outcome: 'created' | 'exists', count: number) {
  const preload = `--import=data:text/javascript,${encodeURIComponent(REPORT_PEAK)}`
  const started = performance.now()
  const command = spawn(
    process.execPath,
    [preload, packageFile('src/cli/main.ts'), '--json', 'users', 'import', ...files],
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
