import { Command, CommanderError } from 'commander'
import { manifest } from '../local/package.ts'
import { KINDS } from '../worker/core/settings/kinds.ts'
import { bundleCommand } from './commands/bundle.ts'
import { clientsCommand } from './commands/clients.ts'
import { deliveriesCommand } from './commands/deliveries.ts'
import { eventsCommand } from './commands/events.ts'
import { initCommand } from './commands/init.ts'
import { localesCommand } from './commands/locales.ts'
import { locksCommand } from './commands/locks.ts'
import { migrateCommand } from './commands/migrate.ts'
import { policyCommand } from './commands/policy.ts'
import { rowsCommand } from './commands/rows.ts'
import { sessionsCommand } from './commands/sessions.ts'
import { settingsCommand } from './commands/settings.ts'
import { thirdPartiesCommand } from './commands/third-parties.ts'
import { usersCommand } from './commands/users.ts'
import { deployCommand } from './deploy/command.ts'
import { devCommand } from './dev/command.ts'
import { doctorCommand } from './doctor/command.ts'
import { CliError, exitCodes } from './errors.ts'
import { keysCommand } from './keys/command.ts'
import { warn } from './output.ts'
import { loadSecrets } from './variables.ts'

const EPILOGUE = `
Commands talk to the service at POSTERN_URL, with ADMIN_TOKEN. Without
POSTERN_URL they find the one that "postern dev" runs on DATA_DIR (.data).

Exit codes: 0 done, 1 refused or partly failed, 2 wrong usage, 3 the service
cannot be reached or is unavailable.`

/** The commands that can remove something. */
const REMOVES = /^(delete|remove|unlink|reset|end|lift|retire|disable|update)\b/

export function createProgram(): Command {
  const program = new Command('postern')
    .description(manifest.description)
    .version(manifest.version)
    .option('--json', 'print results and errors as JSON')
    .option('--secrets <file>', "take a deployment's variables from this JSON file")
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('Add --help for usage.')
    .addHelpText('after', EPILOGUE)
    .exitOverride()
    .hook('preAction', async (_program, command) => {
      const { secrets } = program.opts()
      // A deploy reads the file itself, and makes it if it is not there.
      if (secrets !== undefined && command.name() !== 'deploy') await loadSecrets(secrets)
    })
  const groups = {
    'Set up and deploy:': [
      devCommand,
      initCommand,
      deployCommand,
      keysCommand,
      migrateCommand,
      bundleCommand,
      doctorCommand,
    ],
    'Look after a running service:': [
      usersCommand,
      sessionsCommand,
      locksCommand,
      eventsCommand,
      policyCommand,
      settingsCommand,
      clientsCommand,
      thirdPartiesCommand,
      ...KINDS.map((kind) => () => rowsCommand(kind)),
      deliveriesCommand,
      localesCommand,
    ],
  }
  for (const [heading, commands] of Object.entries(groups)) {
    for (const command of commands) program.addCommand(command().helpGroup(heading))
  }
  inheritSettings(program)
  acceptYes(program)
  return program
}

/** Runs a command line, and sets the exit code. */
export async function run(argv: string[]): Promise<void> {
  // A reader such as `head` may close the pipe once it has enough.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') warn(`Cannot write the output: ${error.message}`)
    process.exit(error.code === 'EPIPE' ? process.exitCode : exitCodes.refused)
  })
  const program = createProgram()
  try {
    await program.parseAsync(argv)
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? exitCodes.ok : exitCodes.usage
      return
    }
    const { message, exitCode, code } = error instanceof CliError ? error : new CliError((error as Error).message)
    const kind = Object.entries(exitCodes).find(([, value]) => value === exitCode)?.[0]
    warn(program.opts().json ? JSON.stringify({ error: code ?? kind, error_description: message }) : message)
    process.exitCode = exitCode
  }
}

/** Some removals demand --yes. The others take it too, so that nobody has to remember which. */
function acceptYes(command: Command): void {
  const hasYes = command.options.some(({ long }) => long === '--yes')
  if (REMOVES.test(command.name()) && !hasYes) command.option('--yes', 'accepted, and not needed')
  command.commands.forEach(acceptYes)
}

// Commander passes settings down only to commands made in place, not to those added.
function inheritSettings(parent: Command): void {
  for (const command of parent.commands) inheritSettings(command.copyInheritedSettings(parent))
}
