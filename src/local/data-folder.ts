import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { mkdir, readFile, realpath, rm } from 'node:fs/promises'
import { connect, createServer } from 'node:net'
import { join, resolve } from 'node:path'
import { generateSecrets, readSecrets, type Variables, writePrivate } from './secrets.ts'

/** What a running stack leaves in its folder, so that the command finds it. */
export interface Running {
  url: string
  variables: Variables
}

export function dataDirectory(env: NodeJS.ProcessEnv): string {
  return resolve(env.DATA_DIR || '.data')
}

/** Takes the folder for this process, since two databases on one folder would corrupt it. */
export async function claimFolder(folder: string): Promise<AsyncDisposable> {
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
  return lock
}

export function secretsFile(folder: string): string {
  return join(folder, 'secrets.json')
}

/** The folder's secrets, made on first use. */
export async function keptSecrets(folder: string): Promise<Variables> {
  const file = secretsFile(folder)
  if (!existsSync(file)) await writePrivate(file, await generateSecrets())
  return readSecrets(file)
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
