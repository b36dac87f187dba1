import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { cpus, totalmem } from 'node:os'
import { Argument, InvalidArgumentError, Option, program } from 'commander'
import { packageFile } from '../src/local/package.ts'
import { cost } from './parts/cost.ts'
import { load } from './parts/load.ts'
import { login } from './parts/login.ts'
import { profile } from './parts/profile.ts'
import { refresh } from './parts/refresh.ts'
import { routes } from './parts/routes.ts'
import { scale } from './parts/scale.ts'
import { settings } from './parts/settings.ts'
import { sms } from './parts/sms.ts'
import type { Options, Part } from './rig/report.ts'
import { mysqlVersion, needRealServers } from './rig/stores.ts'
import { workerd } from './rig/workerd.ts'

const usual = { login, sms, routes, refresh, cost, settings, scale, profile }
const parts: Record<string, Part> = { ...usual, load, import: runImport }

async function runImport({ count }: Options): Promise<string> {
  const sizes = [100_000, 1_000_000].map(count).map(String)
  return execFileSync(process.execPath, [packageFile('bench/import.ts'), ...sizes], { encoding: 'utf8' }).trim()
}

function readMinutes(text: string): number {
  if (Number(text) >= 0.1 && Number(text) <= 60) return Number(text)
  throw new InvalidArgumentError('It must be from 0.1 to 60.')
}

function readShare(text: string): number {
  if (Number(text) > 0 && Number(text) <= 1) return Number(text)
  throw new InvalidArgumentError('It must be above 0, and at most 1.')
}

program
  .name('npm run bench --')
  .description('Measures Postern on a throwaway MySQL and Redis. docs/performance.md explains each part.')
  .addArgument(
    new Argument('[parts...]')
      .choices([...Object.keys(parts), 'all'])
      .default(Object.keys(usual), 'all but load and import'),
  )
  .option('--share <number>', 'take this share of the samples, and of the million users', readShare, 1)
  .addOption(new Option('--quick', 'the same as --share 0.1').implies({ share: 0.1 }))
  .option('--minutes <number>', 'the length of the load run', readMinutes, 10)
  .option('--write', 'put the tables into docs/performance.md')
  .parse()

const { share, minutes, write = false } = program.opts()
const asked: string[] = program.processedArgs[0]
const chosen = Object.entries(parts).filter(([name]) => asked.includes(name) || asked.includes('all'))

function version(tool: string, debianPackage: string): string {
  const { stdout, error } = spawnSync(tool, ['--version'], { env: { PATH: `${process.env.PATH}:/usr/sbin` } })
  if (error) program.error(`The benchmark needs ${tool}. On Debian: apt-get install ${debianPackage}`)
  return /\d+\.\d+\.\d+/.exec(String(stdout))?.[0] ?? ''
}

async function describeMachine(): Promise<string> {
  const peer = JSON.parse(readFileSync(packageFile('bench/package.json'), 'utf8')).dependencies['better-auth']
  const hardware = `${cpus().length} cores of ${cpus()[0]?.model.trim()} and ${Math.round(totalmem() / 2 ** 30)} GiB`
  const stores = `MySQL ${await mysqlVersion()}, Redis ${version('redis-server', 'redis-server')}`
  return `Measured on ${hardware}, with workerd ${workerd.version}, ${stores} and Better Auth ${peer}.`
}

function publish(name: string, markdown: string): void {
  console.log(`${markdown}\n`)
  if (!write) return
  const file = packageFile('docs/performance.md')
  const place = new RegExp(`(?<=<!-- bench ${name} -->\n).*?(?=<!-- end -->)`, 's')
  writeFileSync(
    file,
    readFileSync(file, 'utf8').replace(place, () => `\n${markdown}\n\n`),
  )
}

if (!existsSync('/proc/self/schedstat')) program.error('The benchmark reads CPU time from /proc, so it needs Linux.')
if (chosen.some(([name]) => name === 'routes' || name === 'profile')) version('wrk', 'wrk')
needRealServers()
const machine = await describeMachine()

publish('machine', share < 1 ? `${machine} The run had \`--share ${share}\`.` : machine)
for (const [name, part] of chosen) {
  console.log(`## ${name}\n`)
  publish(name, await part({ minutes, write, count: (full) => Math.ceil(full * share) }))
}
