import { DatabaseError } from '@planetscale/database'
import { Command } from 'commander'
import { migrate, openDatabase, pendingMigrations } from '../../local/migrate.ts'
import { checkVariables } from '../../worker/platform/config.ts'
import { CliError, exitCodes } from '../errors.ts'
import { report } from '../output.ts'
import { findVariables } from '../variables.ts'

const deployRequest = (
  command: string,
): string => `The schema needs a change. This branch has safe migrations on, so that takes a deploy request:
  1. pscale branch create DATABASE postern-upgrade
  2. Run "postern migrate" with DATABASE_URL set to a password of that branch.
  3. pscale deploy-request create DATABASE postern-upgrade, and deploy it.
  4. Run "${command}" here again. A deploy request carries no rows, so this adds them and records the migrations.`

export function migrateCommand(): Command {
  return new Command('migrate')
    .summary("bring the database's schema up to date")
    .description('Apply the pending migrations to the database at DATABASE_URL. Safe to repeat and to interrupt.')
    .option('--dry-run', 'print the SQL that is pending, and change nothing')
    .action(async ({ dryRun }: { dryRun?: boolean }, command: Command) => {
      const variables = await findVariables()
      const fault = checkVariables(variables).find(({ name }) => name === 'DATABASE_URL')
      if (fault) throw new CliError(`DATABASE_URL: ${fault.cause}`, exitCodes.usage)
      const database = openDatabase(variables.DATABASE_URL ?? '')

      if (dryRun) {
        const pending = await pendingMigrations(database).catch(explainMigration)
        const sql = pending.flatMap(({ tag, statements }) => [`-- ${tag}`, ...statements]).join('\n')
        return report(command, { pending }, sql.replaceAll('\t', '  ') || 'The schema is up to date.')
      }
      const applied = await migrate(database).catch(explainMigration)
      report(command, { applied }, [...applied.map((tag) => `Applied ${tag}.`), 'The schema is up to date.'].join('\n'))
    })
}

export function explainMigration(error: Error, command = 'postern migrate'): never {
  if (/direct DDL is disabled|safe.migrations/i.test(error.message)) throw new CliError(deployRequest(command))
  if (error instanceof DatabaseError && error.status < 500) {
    const hint = /denied/i.test(error.message) ? '\nMigrations need a password with the Admin role.' : ''
    throw new CliError(`The database refused: ${error.message}${hint}`)
  }
  if (error instanceof DatabaseError || ['TypeError', 'TimeoutError'].includes(error.name)) {
    throw new CliError(
      `Cannot reach the database (${error.message}). It is safe to run this again.`,
      exitCodes.unavailable,
    )
  }
  throw error
}
