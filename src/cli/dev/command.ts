import { Command } from 'commander'

export function devCommand(): Command {
  return new Command('dev')
    .summary('run the service on this machine')
    .description('Run the Worker in workerd, on loopback, with an embedded database and Redis.')
    .argument('[entry]', "a file whose default export is your own Worker (default: Postern's)")
    .addHelpText(
      'after',
      `
Environment:
  PORT        where to listen (default 8787; 0 picks a free port)
  DATA_DIR    where the database and the secrets are kept (default .data)
  MYSQL_URL   use this MySQL or MariaDB server instead of the embedded one
  REDIS_URL   use this Redis server instead of the embedded one
Any of the Worker's own variables that is set replaces the local value.`,
    )
    .action(async (entry: string | undefined, _options, command: Command) => {
      // Loaded late: no other command needs workerd, esbuild or the embedded stores.
      const { runDev } = await import('./run.ts')
      await runDev(entry, command.optsWithGlobals().json === true)
    })
}
