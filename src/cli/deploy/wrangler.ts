import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtemp, readFile, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { delimiter, join, resolve } from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import * as z from 'zod'
import { type Variables, writePrivate } from '../../local/secrets.ts'
import { variableNames } from '../../worker/platform/config.ts'
import { readJson } from '../../worker/platform/json.ts'
import { CliError, exitCodes } from '../errors.ts'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const

const secretList = z.array(z.object({ name: z.string() }))
const deployRecord = z.object({ type: z.literal('deploy'), targets: z.array(z.string()) })

/** Runs wrangler. Given the terminal, it can ask questions of its own. Otherwise its output is collected. */
async function wrangler(args: string[], hasTerminal: boolean, more: Variables = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !variableNames.includes(name))
  const PATH = [process.env.PATH, resolve('node_modules/.bin')].join(delimiter)
  // On Windows, npm installs a program as a script that only a shell can start.
  const shell = process.platform === 'win32'
  const child = spawn('wrangler', shell ? args.map((arg) => `"${arg}"`) : args, {
    env: { ...Object.fromEntries(inherited), PATH, ...more },
    stdio: hasTerminal ? [0, 2, 2] : ['ignore', 'pipe', 'pipe'],
    shell,
  })
  let [stdout, all] = ['', '']
  child.stdout?.setEncoding('utf8').on('data', (text) => (stdout += text))
  for (const stream of [child.stdout, child.stderr]) stream?.setEncoding('utf8').on('data', (text) => (all += text))
  // A signal ends wrangler and not this process, which has a file of secrets to remove.
  const forward = (signal: NodeJS.Signals): boolean => child.kill(signal)
  for (const signal of SIGNALS) process.on(signal, forward)
  try {
    const [code] = await once(child, 'close')
    return { ok: code === 0 && !child.killed, stdout, output: stripVTControlCharacters(all).trim() }
  } catch {
    throw new CliError('Cannot run wrangler. Run "npm install" in this folder.', exitCodes.usage)
  } finally {
    for (const signal of SIGNALS) process.off(signal, forward)
  }
}

/** The names of the deployed Worker's secrets: none if there is no such Worker. Any doubt throws. */
export async function deployedSecrets(mayLogIn: boolean): Promise<string[]> {
  // Cloudflare's own CI renames the Worker with this variable, which only "wrangler deploy" obeys.
  const name = process.env.WRANGLER_CI_OVERRIDE_NAME
  const { ok, stdout, output } = await wrangler(
    ['secret', 'list', '--format', 'json', ...(name ? ['--name', name] : [])],
    false,
  )
  // Notices, such as one about a proxy, may come before the list.
  const { data } = secretList.safeParse(readJson(stdout.slice(stdout.search(/^\[/m))))
  if (ok && data) return data.map((secret) => secret.name)
  if (!ok && /Worker "[^"]+"( \(env: [^)]+\))? not found\./.test(output)) return []
  if (mayLogIn && /CLOUDFLARE_API_TOKEN|wrangler login/.test(output) && (await wrangler(['login'], true)).ok) {
    return deployedSecrets(false)
  }
  const advice = 'Run "npx wrangler login", or set CLOUDFLARE_API_TOKEN and CLOUDFLARE_ACCOUNT_ID.'
  throw new CliError(
    `wrangler cannot say whether the Worker has keys already, so nothing was changed. ${advice}\n${output}`,
    exitCodes.unavailable,
  )
}

/** Deploys with these secrets, and leaves the Worker's others as they are. Gives its workers.dev URL, if it has one. */
export async function upload(
  secrets: Variables,
  how: { canAsk: boolean; dryRun?: boolean },
): Promise<string | undefined> {
  const folder = await mkdtemp(join(tmpdir(), 'postern-deploy-'))
  const [file, records] = [join(folder, 'secrets.json'), join(folder, 'records.ndjson')]
  try {
    await writePrivate(file, secrets)
    const args = ['deploy', '--secrets-file', file, ...(how.dryRun ? ['--dry-run'] : [])]
    const { ok, output } = await wrangler(args, how.canAsk && !how.dryRun, { WRANGLER_OUTPUT_FILE_PATH: records })
    if (!ok) throw new CliError(`wrangler failed. It is safe to run this again.\n${without(secrets, output)}`.trim())
    const lines = (await readFile(records, 'utf8').catch(() => '')).split('\n')
    const targets = lines.flatMap((line) => deployRecord.safeParse(readJson(line)).data?.targets ?? [])
    // The other targets are routes, custom domains and schedules, none of which is written as a bare origin.
    return targets.find((target) => /^https?:\/\/[^/*\s]+$/.test(target))
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}

function without({ ISSUER, ...secrets }: Variables, output: string): string {
  const values = Object.values(secrets).filter((value) => value.length >= 8)
  return values.reduce((text, value) => text.replaceAll(value, '(hidden)'), output)
}
