import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, inject, onTestFinished, vi } from 'vitest'
import { packageFile } from '../../src/local/package.ts'
import { bundledCommand } from './bundled-command.ts'

/** A folder that lasts for the tests of this file. */
export function useFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'postern-test-'))
  afterAll(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** Starts the real command, with none of the tester's own variables. It is killed when the test ends. */
export function spawnPostern(args: string[], { env = {}, input = '', cwd = undefined } = {}) {
  // `dev` runs from the source, as under `npm start`.
  const main = args[0] === 'dev' ? packageFile('src/cli/main.ts') : bundledCommand()
  const child = spawn(process.execPath, [main, ...args], {
    env: { PATH: process.env.PATH, HOME: process.env.HOME, NODE_COMPILE_CACHE: inject('scratch'), ...env },
    cwd,
  })
  const output = { stdout: '', stderr: '' }
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text))
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text))
  child.stdin.on('error', () => {}).end(input)
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }))
  const stop = (signal = 'SIGINT') => {
    child.kill(signal)
    return ended
  }
  onTestFinished(() => stop('SIGKILL'))
  return { output, ended, stop, waitFor: (pattern: RegExp) => waitFor(output, pattern) }
}

/** Runs the real command to its end. */
export const runPostern = (args: string[], options?) => spawnPostern(args, options).ended

function waitFor(output, pattern: RegExp) {
  const match = () => {
    const found = pattern.exec(output.stdout)
    if (!found) throw new Error(`No ${pattern} in:\n${output.stdout}${output.stderr}`)
    return found
  }
  return vi.waitFor(match, { timeout: 90_000, interval: 50 })
}
