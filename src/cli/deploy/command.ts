import { Command } from 'commander'
import { readNumber } from '../commands/typed.ts'
import { formatFindings } from '../doctor/finding.ts'
import { exitCodes } from '../errors.ts'
import { printableLines, report } from '../output.ts'
import type { Options } from './options.ts'

const NOTES = `
Variables come from secrets.json (or --secrets), then from the environment. In a
terminal, it asks for the rest. Elsewhere it lists them and changes nothing.

It is safe to run again. It never replaces a key, in the file or on the Worker.`

export function deployCommand(): Command {
  return new Command('deploy')
    .summary('deploy to Cloudflare, the first time or again')
    .description('Make the keys, check the stores, migrate, run wrangler, make the first admin, and run doctor.')
    .option('--issuer <url>', 'the public URL, or "workers.dev" for the one that Cloudflare gives')
    .option('--admin <name>', 'the first admin, if there is none yet (default: admin)')
    .option('--wait <time>', 'how long the Worker may take to answer', (text) => readNumber(text, 'seconds'), 120)
    .option('--dry-run', 'check the variables, the stores and the build, and change nothing')
    .option('--no-input', 'ask nothing, even in a terminal')
    .addHelpText('after', NOTES)
    .action(async (_options, command: Command) => {
      const { json, input, secrets = 'secrets.json', ...options } = command.optsWithGlobals()
      const canAsk = Boolean(input && !json && !process.env.CI && process.stdin.isTTY && process.stderr.isTTY)
      const steps: string[] = []
      const say = (line: string): void => {
        steps.push(line)
        if (!json) console.log(printableLines(line))
      }
      // Loaded late: it brings the Redis driver.
      const { deploy } = await import('./run.ts')
      const { url, findings } = await deploy({ ...options, file: secrets, canAsk, say } as Options)
      const ok = findings.every(({ status }) => status !== 'failed')
      const verdict = ok ? `Postern runs at ${url}` : 'The Worker is deployed, but a check failed.'
      const text = url ? `${formatFindings(findings)}\n${verdict}` : 'That was a dry run. Nothing was changed.'
      report(command, { ok, url, steps, findings }, text)
      if (!ok) process.exitCode = exitCodes.refused
    })
}
