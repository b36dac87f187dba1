import { createHash } from 'node:crypto'
import { Command, InvalidArgumentError, type OptionValues } from 'commander'
import type * as z from 'zod'
import { randomSecret } from '../../local/secrets.ts'
import { type clientRow, DEVICE_GRANT } from '../../worker/core/settings/rows.ts'
import type { StorageRow } from '../../worker/core/settings/storage.ts'
import { readJson } from '../../worker/platform/json.ts'
import { list } from '../admin-api.ts'
import { CliError, exitCodes } from '../errors.ts'
import { fields, report, table } from '../output.ts'
import { connect, type Service } from '../service.ts'
import { allowOrigins, readSystemRow, systemRoute } from '../system-rows.ts'
import { repeated } from './options.ts'
import { listed } from './typed.ts'

type ClientRow = z.input<typeof clientRow>

export function clientsCommand(): Command {
  const clients = new Command('clients').description('register the sites and apps that log people in')

  clients
    .command('list')
    .description('list the clients')
    .action(async (_options, command: Command) => {
      const rows = await list<StorageRow>(await connect(), '/admin/storage/_system/clients')
      const items = rows.items.map(({ dataId, dataValue }) => view(dataId, readJson(dataValue) ?? {}))
      report(command, { items, next: null }, table(items, ['id', 'name', 'confidential', 'redirect_uris']))
    })

  clients
    .command('show')
    .description('show a client')
    .argument('<id>')
    .action(async (id: string, _options, command: Command) => {
      const client = view(id, await existing(await connect(), id))
      report(command, client, fields(client))
    })

  withFields(clients.command('create').description('register a client')).action(
    async (id: string, _options, command) => {
      const service = await connect()
      if (await readSystemRow(service, 'clients', id)) {
        throw new CliError(
          `The client ${id} exists. Change it with "postern clients update".`,
          exitCodes.refused,
          'conflict',
        )
      }
      await save(command, service, id, { name: id })
    },
  )

  withFields(clients.command('update').description('change a client; a list that is given replaces the old')).action(
    async (id: string, _options, command) => {
      const service = await connect()
      await save(command, service, id, await existing(service, id))
    },
  )

  clients
    .command('delete')
    .description('delete a client')
    .argument('<id>')
    .action(async (id: string, _options, command: Command) => {
      const service = await connect()
      await existing(service, id)
      await service.call('DELETE', systemRoute('clients', id))
      report(command, { deleted: id }, `Deleted the client ${id}.`)
    })

  return clients
}

function withFields(command: Command): Command {
  return command
    .argument('<id>')
    .option('--name <name>', 'the name that the login page shows')
    .option('--redirect-uri <uri>', 'where a login may return to (repeatable)', repeated)
    .option('--post-logout-redirect-uri <uri>', 'where a logout may return to (repeatable)', repeated)
    .option('--add-redirect-uri <uri>', 'add to the redirect URIs, keeping the rest (repeatable)', repeated)
    .option(
      '--add-post-logout-redirect-uri <uri>',
      'add to the post-logout URIs, keeping the rest (repeatable)',
      repeated,
    )
    .option('--scope <scope>', 'a scope that it may have (repeatable; default: all)', listed)
    .option('--response-type <type>', 'code or id_token (repeatable; default: code)', listed)
    .option(
      '--grant <type>',
      'authorization_code, refresh_token, client_credentials or device_code (repeatable; default: the first two)',
      grant,
    )
    .option('--resource <url>', 'an API that it may ask for (repeatable; "" for none)', repeated)
    .option('--require-mfa', 'demand a second factor of every login for it')
    .option('--no-require-mfa', 'leave second factors to the rules')
    .option('--claim <name=source>', 'a further claim, such as plan=metadata.plan (repeatable; "" for none)', claim)
    .option('--require-pkce', 'demand PKCE even though it has a secret')
    .option('--no-require-pkce', 'let it go without PKCE if it has a secret')
    .option('--audience <audience>', 'the aud of its access tokens (default: its id)')
    .option('--backchannel-logout-uri <uri>', 'where it is told that a session has ended ("" for nowhere)')
    .option('--home-uri <uri>', 'where the account page and an invitation lead back to ("" for nowhere)')
    .option('--origin <origin>', 'also let pages on this origin call the service (repeatable)', origin)
    .option('--new-secret', 'make it confidential, with a new secret that is shown once')
}

/** Takes an origin as it is copied from a browser's address bar, with a slash at its end. */
function origin(text: string, earlier?: string[]): string[] {
  const url = URL.parse(text)
  if (!url || url.href !== `${url.origin}/`) throw new InvalidArgumentError('Write it as https://shop.example.com.')
  return repeated(url.origin, earlier)
}

const grant = (text: string, earlier?: string[]): string[] =>
  listed(text, earlier).map((type) => (type === 'device_code' ? DEVICE_GRANT : type))

function claim(text: string, earlier: object = {}): object {
  if (text === '') return earlier
  const [, name, source] = /^([^=]+)=(.+)$/.exec(text) ?? []
  if (!name) throw new InvalidArgumentError('Write it as plan=metadata.plan.')
  return { ...earlier, [name]: source }
}

async function existing(service: Service, id: string): Promise<ClientRow> {
  const row = await readSystemRow<ClientRow>(service, 'clients', id)
  if (!row) throw new CliError(`There is no client ${id}.`, exitCodes.refused, 'not_found')
  return row
}

const joined = (uris: string[] = [], added: string[] = []): string[] => [...new Set([...uris, ...added])]

async function save(command: Command, service: Service, id: string, before: ClientRow): Promise<void> {
  const options: OptionValues = command.opts()
  const secret = options.newSecret ? randomSecret() : undefined
  const row: ClientRow = {
    ...before,
    name: options.name ?? before.name,
    redirect_uris: joined(options.redirectUri ?? before.redirect_uris, options.addRedirectUri),
    post_logout_redirect_uris: joined(
      options.postLogoutRedirectUri ?? before.post_logout_redirect_uris,
      options.addPostLogoutRedirectUri,
    ),
    scopes: options.scope ?? before.scopes,
    response_types: options.responseType ?? before.response_types,
    grant_types: options.grant ?? before.grant_types,
    resources: options.resource?.filter(Boolean) ?? before.resources,
    require_mfa: options.requireMfa ?? before.require_mfa,
    claims: options.claim ?? before.claims,
    require_pkce: options.requirePkce ?? before.require_pkce,
    audience: options.audience ?? before.audience,
    backchannel_logout_uri: (options.backchannelLogoutUri ?? before.backchannel_logout_uri) || undefined,
    home_uri: (options.homeUri ?? before.home_uri) || undefined,
    secret_sha256: secret ? createHash('sha256').update(secret).digest('hex') : before.secret_sha256,
  }
  // Origins first: nothing may fail between storing a secret's digest and showing the secret.
  if (options.origin) await allowOrigins(service, options.origin)
  await service.call('PUT', systemRoute('clients', id), row)
  const client = { ...view(id, row), ...(secret && { secret }) }
  report(command, client, fields(client))
}

function view(id: string, { secret_sha256, ...row }: ClientRow): ClientRow & { id: string; confidential: boolean } {
  return { id, ...row, audience: row.audience ?? id, confidential: secret_sha256 !== undefined }
}
