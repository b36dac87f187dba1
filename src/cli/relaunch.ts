import { execSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { exitCodes } from './errors.ts'

/** Wrangler and Miniflare need Node 22.19. */
export function isNodeTooOld(version: string): boolean {
  return version.localeCompare('22.19.0', 'en', { numeric: true }) < 0
}

/** Runs this same command on Node 24, which npm fetches once and keeps, and returns its exit code. */
export async function relaunch(): Promise<number> {
  console.error(`Node ${process.versions.node} is too old for wrangler, so postern runs on Node 24 through npm exec.`)
  const node = findNode24()
  if (!node) {
    console.error('npm could not supply Node 24. Install Node 22.19 or newer.')
    return exitCodes.refused
  }
  // Started directly, not under npm and its shell, so that signals reach it. The channel closes if this process dies.
  const child = spawn(node, process.argv.slice(1), { stdio: ['inherit', 'inherit', 'inherit', 'ipc'] })
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => child.kill(signal))
  const [code] = await once(child, 'exit')
  return code ?? exitCodes.refused
}

function findNode24(): string | undefined {
  try {
    const command = 'npm exec --yes --loglevel=error --package=node@24 -- node -p process.execPath'
    const path = execSync(command, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] }).trim()
    return path === process.execPath ? undefined : path
  } catch {
    return undefined
  }
}
