import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { mkdir, readFile, realpath, rename, rm, writeFile } from 'node:fs/promises'
import { connect, createServer } from 'node:net'
import { join, resolve } from 'node:path'
import { generateSecrets, type Secrets } from './secrets.ts'

/** What a running stack leaves in its folder, so that the command finds it. */
export interface Running {
  url: string
  variables: Record<string, string>
}

export function dataDirectory(env: NodeJS.ProcessEnv): string {
  return resolve(env.DATA_DIR || '.data')
}

/** Takes the folder for this process, and returns how to give it back. Two databases on one folder would corrupt it. */
export async function claimFolder(folder: string): Promise<() => Promise<void>> {
  await mkdir(folder, { recursive: true, mode: 0o700 })
  const address = await lockAddress(folder)
  if (await isHeld(address))
    throw new Error(`Postern is already running on ${folder}. Stop it, or set another DATA_DIR.`)
  if (address.startsWith('/')) await rm(address, { force: true })
  const lock = createServer((socket) => socket.destroy()).listen(address)
  await once(lock, 'listening').catch(() => {
    throw new Error(`Postern is already starting on ${folder}.`)
  })
  await rm(join(folder, 'running.json'), { force: true })
  return () => lock[Symbol.asyncDispose]()
}

/** The folder's secrets, made on first use. */
export async function keptSecrets(folder: string): Promise<Secrets> {
  const file = join(folder, 'secrets.json')
  if (!existsSync(file)) await writePrivate(file, await generateSecrets())
  try {
    return JSON.parse(await readFile(file, 'utf8'))
  } catch {
    throw new Error(`Cannot read ${file} as JSON. Mend it, or delete it to get new secrets.`)
  }
}

export function writeRunning(folder: string, running: Running): Promise<void> {
  return writePrivate(join(folder, 'running.json'), running)
}

/** The stack that runs on this folder now. A file left by a dead one is ignored: its port may be someone else's. */
export async function readRunning(folder: string): Promise<Running | undefined> {
  const file = join(folder, 'running.json')
  if (!existsSync(file) || !(await isHeld(await lockAddress(folder)))) return undefined
  return JSON.parse(await readFile(file, 'utf8'))
}

async function writePrivate(file: string, value: unknown): Promise<void> {
  await writeFile(`${file}.new`, `${JSON.stringify(value, null, 2)}\n`, { mode: 0o600, flush: true })
  await rename(`${file}.new`, file)
}

// The lock is a listening socket, because the system frees it however its owner dies; a file of ids goes stale.
async function lockAddress(folder: string): Promise<string> {
  const digest = createHash('sha256').update(await realpath(folder))
  const name = `postern-${digest.digest('hex').slice(0, 32)}`
  if (process.platform === 'linux') return `\0${name}`
  return process.platform === 'win32' ? `\\\\.\\pipe\\${name}` : `/tmp/${name}.sock`
}

function isHeld(address: string): Promise<boolean> {
  const socket = connect(address)
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy())
}
