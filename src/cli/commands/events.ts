import { Command, InvalidArgumentError, type OptionValues } from 'commander'
import type { AuditEvent } from '../../worker/core/audit/table.ts'
import { isoTime } from '../../worker/platform/time.ts'
import { ifMissing } from '../admin-api.ts'
import { connect } from '../service.ts'
import { paged, printList } from './listing.ts'
import { readDuration } from './typed.ts'
import { findUser } from './user-argument.ts'

export function eventsCommand(): Command {
  return paged(new Command('events').description('read the audit log, newest first'))
    .option('--user <user>', 'about this account: a name, an email, or an id, also of a deleted one')
    .option('--domain <domain>', 'the domain of that name or email', 'default')
    .option('--address <address>', 'from this IP address')
    .option('--type <type>', 'of this type, such as login.failed')
    .option('--since <time>', 'from this time on: ISO 8601, or an age such as 30m, 12h or 7d', time)
    .option('--until <time>', 'before this time', time)
    .action(async ({ user, domain, address, type, since, until }: OptionValues, command: Command) => {
      const service = await connect()
      const account = user === undefined ? undefined : await findUser(service, user, domain).catch(ifMissing)
      const filter = { user: account?.id ?? user?.replace(/^id:/, ''), address, type, since, until }
      const columns = ['at', 'type', 'userId', 'actor', 'address', 'country', 'detail'] as const
      await printList<AuditEvent>(command, service, '/admin/events', [...columns], filter)
    })
}

function time(text: string): string {
  const age = readDuration(text)
  if (age !== undefined) return isoTime(Math.max(0, Date.now() - age))
  if (/^\d{4}-\d\d-\d\d/.test(text)) return text
  throw new InvalidArgumentError('Write it as 2024-01-31, 2024-01-31T10:30:00Z, 30m, 12h or 7d.')
}
