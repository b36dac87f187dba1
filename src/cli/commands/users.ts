import { randomBytes } from 'node:crypto'
import { text } from 'node:stream/consumers'
import { Command, Option, type OptionValues } from 'commander'
import type { AccountLocks } from '../../worker/core/lockout/locks.ts'
import { rules } from '../../worker/core/settings/policy.ts'
import { TEMPORARY } from '../../worker/core/users/password-age.ts'
import type { AdminView, FactorView, UserView } from '../../worker/core/users/view.ts'
import { list, path } from '../admin-api.ts'
import { CliError, exitCodes } from '../errors.ts'
import { exportCommand } from '../export/command.ts'
import { importCommand } from '../importer/command.ts'
import { fields, report, table, warn } from '../output.ts'
import { connect, type Service } from '../service.ts'
import { findWarnings, warningsAbout } from '../warnings.ts'
import { addInvite } from './invite.ts'
import { paged, printList, printPage } from './listing.ts'
import { json, repeated } from './options.ts'
import { readValue, schemaOf } from './typed.ts'
import { targetOf, userCommand } from './user-argument.ts'

const STDIN_PASSWORD = 'read the password from standard input, instead of making up a temporary one'

export function usersCommand(): Command {
  const users = new Command('users').description('find, create, change, import and export accounts')

  paged(users.command('list').description('list accounts, in alphabetical order'))
    .argument('[start]', 'the start of a name or an email')
    .option('--domain <domain>', 'only in this domain')
    .option(
      '--warning <check>',
      'only accounts to review: "rules" that no login can pass, or a "phone" that resets without SMS',
    )
    .action(
      async (q: string | undefined, { domain, warning: check, limit, cursor }: OptionValues, command: Command) => {
        if (check !== undefined) {
          if (q ?? domain)
            throw new CliError('--warning looks at all accounts. Leave out the start and --domain.', exitCodes.usage)
          const page = await findWarnings(await connect(), { check, limit, cursor })
          return printPage(command, page, ['userId', 'name', 'domain', 'signs', 'causes'])
        }
        const columns = ['id', 'name', 'domain', 'email', 'methods', 'roles', 'enabled'] as const
        await printList<UserView>(command, await connect(), '/admin/users', [...columns], { q, domain })
      },
    )

  userCommand(users, 'show', 'show an account, its factors and its lock').action(async (_user, _options, command) => {
    const { service, user, route } = await targetOf(command)
    const { items: factors } = await list<FactorView>(service, `${route}/factors`)
    const { until, resetUntil = null } = await service.call<AccountLocks>('GET', `${route}/lock`)
    const state = { lockedUntil: until, resetLockedUntil: resetUntil, warnings: await warningsAbout(service, user.id) }
    const factorTable = table(factors, ['id', 'method', 'label', 'createdAt'])
    report(command, { ...user, ...state, factors }, `${describe(user, state)}\n\nFactors:\n${factorTable}`)
  })

  withProfile(users.command('create').description('create an account').argument('<name>'))
    .option('--domain <domain>', 'its domain', 'default')
    .option('--password-stdin', STDIN_PASSWORD)
    .addOption(new Option('--no-password', 'give it none, so that it can be invited').conflicts('passwordStdin'))
    .action(async (name: string, options: OptionValues, command: Command) => {
      const { sent, shown } = await newPassword(options)
      const body = { ...profileOf(options), name, domain: options.domain, ...sent }
      const service = await connect()
      await reportSaved(command, service, await service.call('POST', '/admin/users', body), shown)
    })

  withProfile(userCommand(users, 'update', 'change an account; an empty value removes that field'))
    .option('--name <name>', 'a new name')
    .action(async (_user, options: OptionValues, command: Command) => {
      const changes = { ...profileOf(options), name: options.name }
      if (JSON.stringify(changes) === '{}') throw new CliError('Name something to change.', exitCodes.usage)
      await change(command, changes)
    })

  userCommand(users, 'password', 'set a new password, which ends its sessions')
    .option('--password-stdin', STDIN_PASSWORD)
    .action(async (_user, options: OptionValues, command: Command) => {
      const { sent, shown } = await newPassword(options)
      await change(command, sent, shown)
    })

  addInvite(users)

  userCommand(users, 'disable', 'refuse its logins, and end its sessions').action((_user, _options, command) =>
    change(command, { enabled: false }),
  )

  userCommand(users, 'enable', 'allow its logins again').action((_user, _options, command) =>
    change(command, { enabled: true }),
  )

  userCommand(users, 'reset-factors', 'remove its second factors, as after a lost phone')
    .option('--factor <id>', 'only this one, as "users show" lists it')
    .action(async (_user, { factor }: OptionValues, command: Command) => {
      const { service, user, route } = await targetOf(command)
      await service.call('DELETE', route + (factor === undefined ? '/factors' : path`/factors/${factor}`))
      const { methods } = await service.call<UserView>('GET', route)
      report(command, { id: user.id, methods }, `${user.name} now has: ${methods.join(', ') || 'nothing'}.`)
    })

  userCommand(users, 'unlink', 'remove one of its identities at a provider, which ends its sessions')
    .requiredOption('--identity <id>', 'as "users show" lists it')
    .action(async (_user, { identity }: OptionValues, command: Command) => {
      const { service, user, route } = await targetOf(command)
      await service.call('DELETE', route + path`/identities/${identity}`)
      report(command, { id: user.id, unlinked: identity }, `Unlinked ${identity} from ${user.name}.`)
    })

  userCommand(users, 'delete', 'delete an account for good')
    .requiredOption('--yes', 'confirm it')
    .action(async (_user, _options, command: Command) => {
      const { service, user, route } = await targetOf(command)
      await service.call('DELETE', route)
      report(command, { deleted: user.id }, `Deleted ${user.name}.`)
    })

  return users.addCommand(importCommand()).addCommand(exportCommand())
}

/** Wrapped, as Commander turns a null into an empty string. */
const jsonOrEmpty = (text: string): { value: unknown } => ({ value: text === '' ? null : json(text) })

function withProfile(command: Command): Command {
  return command
    .option('--display-name <name>', 'the name that apps show')
    .option('--locale <tag>', 'its language, such as en or pt-BR')
    .option('--metadata <json>', 'your own facts about it: an object, which replaces the old', jsonOrEmpty)
    .option('--email <email>', 'its email address')
    .option('--email-verified', 'trust that address for password resets')
    .option('--phone <number>', 'its phone; a first one is enrolled for SMS codes')
    .option('--sms', 'enrol its phone for SMS codes')
    .option('--no-sms', 'do not')
    .option('--role <role>', 'each of its roles (repeatable)', repeated)
    .option(
      '--rules <rules>',
      "its own login rules, such as password+totp,passkey, or null for the policy's",
      (text) => ({ value: readValue(text, 'rules', schemaOf(rules)) }),
    )
}

function profileOf(options: OptionValues): object {
  const { displayName, locale, metadata, email, emailVerified, phone, sms, role, rules } = options
  return {
    displayName: displayName === '' ? null : displayName,
    locale: locale === '' ? null : locale,
    metadata: metadata?.value,
    email: email === '' ? null : email,
    emailVerified,
    phone: phone === '' ? null : phone,
    smsEnrolled: sms,
    roles: role?.filter(Boolean),
    rules: rules?.value,
  }
}

// Never an argument, which other users of the machine and the shell's history would see.
async function newPassword(options: OptionValues): Promise<{ sent: object; shown?: object }> {
  if (options.password === false) return { sent: {} }
  if (options.passwordStdin) return { sent: { password: (await text(process.stdin)).replace(/\r?\n$/, '') } }
  const password = randomBytes(18).toString('base64url')
  return { sent: { password, passwordTemporary: true }, shown: { password } }
}

async function change(command: Command, changes: object, shown?: object): Promise<void> {
  const { service, route } = await targetOf(command)
  await reportSaved(command, service, await service.call('PATCH', route, changes), shown)
}

async function reportSaved(command: Command, service: Service, user: UserView, shown?: object): Promise<void> {
  report(command, { ...user, ...shown }, describe(user, shown))
  if (user.rules) for (const warning of await warningsAbout(service, user.id, 'rules')) warn(`Warning: ${warning}`)
}

function describe({ identities = [], ...user }: UserView & Partial<AdminView>, more?: object): string {
  if (!user.methods.includes('password')) return fields({ ...user, passwordChangedAt: 'never: it has none', ...more })
  const isTemporary = Date.parse(user.passwordChangedAt) === TEMPORARY
  const passwordChangedAt = isTemporary
    ? 'never: it is temporary, and the next login replaces it'
    : user.passwordChangedAt
  const links = table(identities, ['id', 'connection', 'issuer', 'subject', 'email', 'createdAt'])
  return fields({ ...user, passwordChangedAt, ...more }) + (identities.length > 0 ? `\n\nIdentities:\n${links}` : '')
}
