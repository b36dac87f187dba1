import type { Profiler } from 'node:inspector'
import { basename } from 'node:path'
import { benchWorker, postern, warmedUp } from '../rig/contenders.ts'
import { inspect } from '../rig/inspector.ts'
import { number, type Part, table } from '../rig/report.ts'
import { sum } from '../rig/samples.ts'
import type { Worker } from '../rig/workerd.ts'
import { flood, lockAddress, ROUTES } from './routes.ts'

type Tally = Map<string, number>

/** What the profiler can put down to no function: waiting, and workerd's own work between two turns of JavaScript. */
const UNSEEN = ['(root)', '(program)', '(idle)']

/** A source with less than this share in every column is counted among the rest. */
const SMALL = 0.04

async function record(worker: Worker, work: () => Promise<unknown>): Promise<Profiler.Profile> {
  using inspector = await inspect(worker)
  await inspector.call('Profiler.enable')
  await inspector.call('Profiler.setSamplingInterval', { interval: 200 })
  await inspector.call('Profiler.start')
  await work()
  return (await inspector.call<Profiler.StopReturnType>('Profiler.stop')).profile
}

/** The package that each line of a module came from, by the comments that esbuild leaves. */
function sourcesOf(script: string): string[] {
  let source = 'Postern'
  return script.split('\n').map((line) => {
    const library = /^\/\/ .*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(line)?.[1]
    if (library) source = `\`${library}\``
    else if (/^\/\/ \S+\.(tsx?|json)$/.test(line)) source = 'Postern'
    return source
  })
}

function tally({ nodes, samples = [] }: Profiler.Profile, sources: Map<string, string[]>): Tally {
  const byId = new Map(nodes.map((node) => [node.id, node]))
  const logging = new Set<number>()
  for (const { id, callFrame, children = [] } of nodes) {
    if (callFrame.functionName === 'log' || logging.has(id)) for (const node of [id, ...children]) logging.add(node)
  }
  const seen = samples
    .flatMap((id) => byId.get(id) ?? [])
    .filter((node) => !UNSEEN.includes(node.callFrame.functionName))
  const groups = Map.groupBy(seen, ({ id, callFrame: { functionName, url, lineNumber } }) => {
    if (functionName === '(garbage collector)') return 'Garbage collection'
    if (logging.has(id)) return 'The log line'
    return sources.get(basename(url))?.[lineNumber] ?? 'workerd: `fetch`, `Response`, WebCrypto and the like'
  })
  return new Map([...groups].map(([source, group]) => [source, group.length / seen.length]))
}

export const profile: Part = async ({ count }) => {
  await using cleanup = new AsyncDisposableStack()
  const contender = await postern(cleanup, { hash: false, minify: false, entry: benchWorker('late') })
  const { worker, login, modules } = await warmedUp(cleanup, contender, 0, { inspect: true })
  const logins = async (times: number): Promise<void> => {
    for (let i = 0; i < times; i++) await login(worker)
  }

  const profiles = [await record(worker, () => logins(1))]
  await logins(count(500))
  profiles.push(await record(worker, () => logins(count(500))))
  await lockAddress(worker)
  for (const route of ROUTES) profiles.push(await record(worker, () => flood(worker, route)))

  const sources = new Map(
    modules.map(({ name, contents }) => [name, typeof contents === 'string' ? sourcesOf(contents) : []]),
  )
  const columns = profiles.map((one) => tally(one, sources))
  const sharesOf = (source: string): number[] => columns.map((column) => column.get(source) ?? 0)
  const large = [...new Set(columns.flatMap((column) => [...column.keys()]))]
    .filter((source) => Math.max(...sharesOf(source)) >= SMALL)
    .sort((a, b) => sum(sharesOf(b)) - sum(sharesOf(a)))
  const rest = columns.map((column) => Math.abs(1 - sum(large.map((source) => column.get(source) ?? 0))))
  const row = (name: string, shares: number[]): string[] => [name, ...shares.map((share) => `${number(share * 100)}%`)]
  return table(
    ['Share of samples', 'First login', 'Later login', '`GET /policy`', 'Locked address'],
    [...large.map((source) => row(source, sharesOf(source))), row('The rest', rest)],
  )
}
