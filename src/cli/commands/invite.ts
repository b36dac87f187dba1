import type { Command, OptionValues } from 'commander'
import { report } from '../output.ts'
import { targetOf, userCommand } from './user-argument.ts'

export function addInvite(users: Command): void {
  userCommand(users, 'invite', 'mail a link with which a new user chooses a way in; it replaces any earlier one')
    .option('--client <id>', 'the client whose home URI it leads to at the end')
    .action(async (_user, { client }: OptionValues, command: Command) => {
      const { service, user, route } = await targetOf(command)
      const body = { client_id: client }
      const reply = await service.call<{ url: string; mailed: boolean }>('POST', `${route}/invitation`, body)
      const lead = reply.mailed ? `Mailed to ${user.email}. You can also hand` : 'No mail was sent. Hand'
      report(command, reply, `${lead} over this link, which works once, for 7 days:\n${reply.url}`)
    })
}
