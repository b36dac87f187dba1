import { Command, Option } from 'commander'
import { fieldsOf, listedFields, madeSecrets } from '../../worker/core/settings/fields.ts'
import type { RowKind } from '../../worker/core/settings/kind.ts'
import { type Fields, fieldsIn, hideSecrets } from '../../worker/core/settings/secrets.ts'
import type { StorageRow } from '../../worker/core/settings/storage.ts'
import { ifMissing, list } from '../admin-api.ts'
import { CliError, exitCodes } from '../errors.ts'
import { fields, report, table } from '../output.ts'
import { connect, type Service } from '../service.ts'
import { systemRoute } from '../system-rows.ts'
import { addRowFlags } from './row-flags.ts'
import { schemaOf } from './typed.ts'

/** The command for one kind of row, such as `postern webhooks`. */
export function rowsCommand(kind: RowKind): Command {
  const { group, schema } = kind
  const about = schemaOf(schema).description?.replace(/^[A-Z](?![A-Z])/, (letter) => letter.toLowerCase())
  const rows = new Command(group).description(about ?? `the rows of _system/${group}`)

  rows
    .command('list')
    .description('list them')
    .action(async (_options, command: Command) => {
      const page = await list<StorageRow>(await connect(), `/admin/storage/_system/${group}`)
      const items = page.items.map(({ dataId, dataValue }): Fields => ({ id: dataId, ...fieldsIn(dataValue) }))
      report(command, { items, next: null }, table(items, ['id', ...listedFields(kind)]))
    })

  withId(rows, 'show', 'show one').action(async (id: string, _options, command: Command) => {
    const row = { id, ...(await existing(await connect(), kind, id)) }
    report(command, row, fields(row))
  })

  const create = withId(rows, 'create', 'add one')
  const given = addRowFlags(create, kind)
  create.action(async (id: string) => {
    const service = await connect()
    if ((await read(service, kind, id)) !== undefined) {
      throw new CliError(
        `${group}/${id} exists. Change it with "postern ${group} update".`,
        exitCodes.refused,
        'conflict',
      )
    }
    await save(create, service, kind, id, given())
  })

  const update = withId(
    rows,
    'update',
    'change some fields, and keep the others; a list that is given replaces the old',
  )
  const changes = addRowFlags(update, kind)
  update.addOption(
    new Option('--unset <field...>', 'remove these fields').choices(fieldsOf(kind).map(({ name }) => name)),
  )
  if (kind.generate) update.option('--new-secret', 'make a new secret, which is shown once')
  update.action(async (id: string, { unset = [] }: { unset?: string[] }) => {
    const service = await connect()
    const kept = Object.entries(await existing(service, kind, id)).filter(([name]) => !unset.includes(name))
    await save(update, service, kind, id, { ...Object.fromEntries(kept), ...changes() })
  })

  withId(rows, 'delete', 'delete one').action(async (id: string, _options, command: Command) => {
    const service = await connect()
    await existing(service, kind, id)
    await service.call('DELETE', systemRoute(group, id))
    report(command, { deleted: id }, `Deleted ${group}/${id}.`)
  })

  return rows
}

const withId = (parent: Command, name: string, description: string): Command =>
  parent.command(name).description(description).argument('<id>')

const read = (service: Service, { group }: RowKind, id: string): Promise<string | undefined> =>
  service.text('GET', systemRoute(group, id)).catch(ifMissing)

/** A corrupt row has no fields, so that `update` can fix it and `delete` remove it. */
async function existing(service: Service, kind: RowKind, id: string): Promise<Fields> {
  const text = await read(service, kind, id)
  if (text === undefined) throw new CliError(`There is no ${kind.group}/${id}.`, exitCodes.refused, 'not_found')
  return fieldsIn(text) ?? {}
}

async function save(command: Command, service: Service, kind: RowKind, id: string, row: Fields): Promise<void> {
  const made = madeSecrets(kind, row, command.opts().newSecret === true)
  await service.call('PUT', systemRoute(kind.group, id), { ...row, ...made })
  const shown = { id, ...fieldsIn(hideSecrets(kind, JSON.stringify(row))), ...made }
  const note = Object.keys(made).length > 0 ? '\nKeep the secret. It is not shown again.' : ''
  report(command, shown, fields(shown) + note)
}
