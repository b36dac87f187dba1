import type { Command } from 'commander'
import type { UserView } from '../../worker/core/users/view.ts'
import { fold, nameKey } from '../../worker/platform/text.ts'
import { ifMissing, list, path } from '../admin-api.ts'
import { CliError, exitCodes } from '../errors.ts'
import { connect, type Service } from '../service.ts'

/** The account that a command acts on. */
export interface Target {
  service: Service
  user: UserView
  /** Its path in the admin API. */
  route: string
}

/** Adds a subcommand whose first argument names an account. */
export function userCommand(parent: Command, name: string, description: string): Command {
  return parent
    .command(name)
    .description(description)
    .argument('<user>', 'a name, an email or an id; "id:" before it means only an id')
    .option('--domain <domain>', 'the domain of that name or email', 'default')
}

export async function targetOf(command: Command): Promise<Target> {
  const service = await connect()
  const user = await findUser(service, command.args[0] ?? '', command.opts().domain)
  return { service, user, route: path`/admin/users/${user.id}` }
}

export async function findUser(service: Service, text: string, domain: string): Promise<UserView> {
  const onlyId = text.startsWith('id:')
  const id = onlyId ? text.slice('id:'.length) : text
  const [byName, byId] = await Promise.all([
    onlyId ? undefined : findByName(service, text, domain),
    id.length > 128 ? undefined : service.call<UserView>('GET', path`/admin/users/${id}`).catch(ifMissing),
  ])
  if (byName && byId && byName.id !== byId.id) {
    throw new CliError(
      `${text} is one account's name and another's id. Use id:${byName.id} or id:${id}.`,
      exitCodes.usage,
    )
  }
  const user = byName ?? byId
  if (!user) throw new CliError(`No account is ${text} in the domain ${domain}.`, exitCodes.refused, 'not_found')
  return user
}

async function findByName(service: Service, text: string, domain: string): Promise<UserView | undefined> {
  // The search is by prefix and in alphabetical order, so an exact match is among the first.
  const { items } = await list<UserView>(service, '/admin/users', { q: text, domain, limit: 100 })
  const equalBy = (key: (name: string) => string): UserView | undefined =>
    items.find(({ name, email }) => [name, email].some((known) => known && key(known) === key(text)))
  return equalBy(fold) ?? equalBy((name) => nameKey(name).replace(/^(\+|00)[\d\s().-]+$/, compactPhone))
}

const compactPhone = (number: string): string => number.replace(/^00/, '+').replace(/\(0\)|[^+\d]/g, '')
