import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { onTestFailed, onTestFinished, vi } from 'vitest'

/** What a shell needs to find programs and reach a registry. The tester's own Postern variables are left out. */
const KEPT = /^(PATH|HOME|TMPDIR|CLOUDFLARE_CF_FETCH_ENABLED|npm_config_(registry|cache|userconfig))$|proxy|cert/i

/** A shell that keeps its folder from command to command. It and its programs end with the test. */
export function openTerminal(cwd, variables = {}) {
  const env = { ...Object.fromEntries(Object.entries(process.env).filter(([name]) => KEPT.test(name))), ...variables }
  const shell = spawn('bash', ['-e'], { cwd, env, detached: true })
  const closed = once(shell, 'close')
  let [output, read] = ['', 0]
  for (const stream of [shell.stdout, shell.stderr]) stream.on('data', (text) => (output += text))
  onTestFailed(() => console.error(output))
  onTestFinished(async () => {
    if (shell.exitCode === null) process.kill(-shell.pid, 'SIGTERM')
    await closed
  })

  /** Waits for output that comes after the last that was waited for. */
  async function shows(pattern: RegExp) {
    const find = () => pattern.exec(output.slice(read))
    await vi.waitUntil(() => find() || shell.exitCode !== null, { timeout: 150_000, interval: 100 })
    const found = find()
    if (!found) throw new Error(`A command failed before it printed ${pattern}.`)
    read += found.index + found[0].length
    return found
  }

  /** Types commands, and waits until they print `expected`, or else until they have all succeeded. */
  function type(commands: string, expected = 'COMMANDS ENDED') {
    read = output.length
    shell.stdin.write(`{\n${commands}} </dev/null\necho COMMANDS ENDED\n`)
    return shows(new RegExp(RegExp.escape(expected)))
  }

  return { type, shows }
}
