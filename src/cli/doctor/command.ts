import { Command } from 'commander'
import { exitCodes } from '../errors.ts'
import { align, report } from '../output.ts'
import { findVariables } from '../variables.ts'

export function doctorCommand(): Command {
  return new Command('doctor')
    .summary('check a deployment, and say what to fix')
    .description("Check the variables, both stores, the schema, the providers' settings and the running service.")
    .action(async (_options, command: Command) => {
      // Loaded late: no other command needs the Redis driver.
      const { examine } = await import('./checks.ts')
      const findings = await examine(await findVariables())
      const ok = findings.every(({ status }) => status !== 'failed')
      const lines = findings.flatMap(({ status, check, detail, latencyMs, mend }) => [
        [status, check, latencyMs === undefined ? detail : `${detail} (${latencyMs} ms from here)`],
        ...(mend ? [['', '', mend]] : []),
      ])
      report(command, { ok, findings }, align(lines))
      if (!ok) process.exitCode = exitCodes.refused
    })
}
