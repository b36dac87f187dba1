import { Command } from 'commander'
import { exitCodes } from '../errors.ts'
import { report } from '../output.ts'
import { findVariables } from '../variables.ts'
import { formatFindings } from './finding.ts'

export function doctorCommand(): Command {
  return new Command('doctor')
    .summary('check a deployment, and say what to fix')
    .description("Check the variables, both stores, the schema, the providers' settings and the running service.")
    .action(async (_options, command: Command) => {
      // Loaded late: no other command needs the Redis driver.
      const { examine } = await import('./checks.ts')
      const findings = await examine(await findVariables())
      const ok = findings.every(({ status }) => status !== 'failed')
      report(command, { ok, findings }, formatFindings(findings))
      if (!ok) process.exitCode = exitCodes.refused
    })
}
