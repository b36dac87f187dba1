import { isIP } from 'node:net'
import { Command } from 'commander'
import type { LockView } from '../../worker/core/lockout/locks.ts'
import { path } from '../admin-api.ts'
import { report } from '../output.ts'
import { connect } from '../service.ts'
import { paged, printList } from './listing.ts'
import { findUser } from './user-argument.ts'

export function locksCommand(): Command {
  const locks = new Command('locks').description('list and lift locks on IP addresses, accounts and password resets')

  paged(locks.command('list').description('list the running locks')).action(async (_options, command: Command) =>
    printList<LockView>(command, await connect(), '/admin/locks', ['type', 'address', 'userId', 'until']),
  )

  locks
    .command('lift')
    .description('lift a lock, and forget its failures')
    .argument('<target>', "an IP address, or an account's name, email or id")
    .option('--domain <domain>', 'the domain of that name or email', 'default')
    .action(async (target: string, { domain }: { domain: string }, command: Command) => {
      const service = await connect()
      if (isIP(target.replace(/\/64$/, ''))) {
        await service.call('DELETE', path`/admin/locks/${target}`)
        return report(command, { address: target }, `The IP address ${target} is unlocked.`)
      }
      const { id, name } = await findUser(service, target, domain)
      await service.call('DELETE', path`/admin/users/${id}/lock`)
      report(
        command,
        { user: id },
        `${name} is unlocked. Their IP address may still be locked: see "postern locks list".`,
      )
    })

  return locks
}
