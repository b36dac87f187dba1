import { text } from 'node:stream/consumers'
import { Command, InvalidArgumentError } from 'commander'
import { isUtf16 } from '../../local/secrets.ts'
import { shown } from '../../worker/core/settings/kinds.ts'
import type { StorageRow } from '../../worker/core/settings/storage.ts'
import { path } from '../admin-api.ts'
import { CliError, exitCodes } from '../errors.ts'
import { report, warn } from '../output.ts'
import { connect } from '../service.ts'
import { unknownKeyWarning } from '../warnings.ts'
import { paged, printList } from './listing.ts'
import { settingValue } from './setting-value.ts'

const KEY = 'nameSpace/groupId/dataId, such as _system/auth/origins'

export function settingsCommand(): Command {
  const settings = new Command('settings').description('read and write the rows of t_storage')

  paged(settings.command('list').description('list settings'))
    .argument('[prefix]', 'a nameSpace, or nameSpace/groupId', parts(1, 2))
    .action(async (prefix: string | undefined, _options, command: Command) => {
      const columns = ['nameSpace', 'groupId', 'dataId', 'dataValue'] as const
      await printList<StorageRow>(command, await connect(), routeOf(prefix), [...columns])
    })

  settings
    .command('get')
    .description("print a setting's value")
    .argument('<key>', KEY, parts(3, 3))
    .action(async (key: string, _options, command: Command) => {
      const value = await (await connect()).text('GET', routeOf(key))
      // A file or a pipe gets the value unescaped, and a line end that `set -` takes off again.
      if (process.stdout.isTTY || command.optsWithGlobals().json) report(command, { key, value }, value)
      else console.log('%s', value)
    })

  settings
    .command('set')
    .description('write a setting')
    .argument('<key>', KEY, parts(3, 3))
    .argument('<value...>', 'the value, or - to read it from standard input; for a known object, field=value pairs')
    .action(async (key: string, given: string[], _options, command: Command) => {
      const words = given.join() === '-' ? [(await text(process.stdin)).replace(/\r?\n$/, '')] : given
      if (words.some(isUtf16)) throw new CliError('The value is in UTF-16. Save it as UTF-8.', exitCodes.usage)
      const service = await connect()
      const value = await settingValue(service, key, words)
      await service.text('PUT', routeOf(key), value)
      const [nameSpace = '', groupId = ''] = key.split('/')
      report(command, { key, value: shown({ nameSpace, groupId }, value) }, `Set ${key}.`)
      const warning = unknownKeyWarning(key)
      if (warning) warn(`Warning: ${warning}`)
    })

  settings
    .command('delete')
    .description('delete a setting')
    .argument('<key>', KEY, parts(3, 3))
    .action(async (key: string, _options, command: Command) => {
      await (await connect()).text('DELETE', routeOf(key))
      report(command, { deleted: key }, `Deleted ${key}.`)
    })

  return settings
}

function parts(min: number, max: number): (key: string) => string {
  return (key) => {
    const count = key.split('/').length
    if (count < min || count > max) throw new InvalidArgumentError(`A key is ${KEY}.`)
    return key
  }
}

function routeOf(key: string | undefined): string {
  return `/admin/storage${(key?.split('/') ?? []).map((part) => path`/${part}`).join('')}`
}
