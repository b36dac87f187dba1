import { Command } from 'commander'
import type { SessionView } from '../../worker/core/sessions/list.ts'
import { path } from '../admin-api.ts'
import { report } from '../output.ts'
import { connect } from '../service.ts'
import { paged, printList } from './listing.ts'
import { targetOf, userCommand } from './user-argument.ts'

export function sessionsCommand(): Command {
  const sessions = new Command('sessions').description('list and end sessions')

  paged(userCommand(sessions, 'list', "list an account's sessions")).action(async (_user, _options, command) => {
    const { service, route } = await targetOf(command)
    const columns = ['id', 'clientId', 'amr', 'address', 'country', 'createdAt', 'expiresAt'] as const
    await printList<SessionView>(command, service, `${route}/sessions`, [...columns])
  })

  userCommand(sessions, 'end', "end an account's sessions")
    .option('--session <id>', 'only this one')
    .action(async (_user, { session }: { session?: string }, command: Command) => {
      const { service, user, route } = await targetOf(command)
      await service.call('DELETE', route + (session === undefined ? '/sessions' : path`/sessions/${session}`))
      const ended = session ? 'that session' : 'every session'
      report(command, { user: user.id, ended: session ?? 'all' }, `Ended ${ended} of ${user.name}.`)
    })

  sessions
    .command('end-all')
    .description("end everyone's sessions")
    .requiredOption('--yes', 'confirm it')
    .action(async (_options, command: Command) => {
      await (await connect()).call('DELETE', '/admin/sessions')
      report(command, { ended: 'all' }, "Ended everyone's sessions.")
    })

  return sessions
}
