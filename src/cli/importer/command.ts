import { Command, InvalidArgumentError, Option } from 'commander'
import { columnKey, keys, keysOf, MEANINGS } from './columns.ts'
import { DATE_ORDERS, PASSWORD_FORMS } from './options.ts'
import { SOURCES } from './sources/index.ts'

const SECRETS = new Set([
  ...keysOf(
    'password',
    'passwordHash',
    'salt',
    'passwordHistory',
    'totpSecret',
    'factors',
    'factorList',
    'factorSecret',
  ),
  ...keys('credentials custom_password_hash htpasswd_hash'),
])

const EXAMPLES = `
The file is checked whole before any account is sent. Accounts that exist are
left as they are, so an import that was cut short can simply be run again.

Examples:
  postern users import users.csv --dry-run
  postern users import users.csv --join authorities.csv
  postern users import staff.csv --map "Login ID=name" --domain staff
  postern users import users.json --firebase-config hash-config.txt
  gunzip -c export.json.gz | postern users import -`

/**
 * `postern users import`.
 *
 * @example
 * new Command('users').addCommand(importCommand())
 */
export function importCommand(): Command {
  return new Command('import')
    .summary('load accounts from a file')
    .description('Load accounts, with their password hashes, from CSV, TSV, JSON, JSON Lines or an htpasswd file.')
    .argument('<file>', 'the file, or - for standard input')
    .option('--dry-run', 'report what would happen, and write nothing')
    .option('--join <file>', 'take passwords, roles, factors or links from this file too (repeatable)', append)
    .option('--domain <domain>', 'the domain of accounts that name none')
    .option('--sms', 'enrol phones for SMS codes, unless the file says no or marks them unverified')
    .option('--allow-mfa-loss', 'load an account even if none of its second factors can be carried over')
    .option('--map <header=column>', 'read a column as another, or with "header=" ignore it (repeatable)', rename)
    .option('--metadata <column>', "keep this column in each account's metadata (repeatable)", keep)
    .option('--firebase-config <file>', "a Firebase project's password hash parameters, as its console shows them")
    .addOption(new Option('--from <source>', 'what wrote the file, if it is misjudged').choices(Object.keys(SOURCES)))
    .addOption(new Option('--passwords <form>', 'what a column called password holds').choices(PASSWORD_FORMS))
    .addOption(new Option('--date-order <order>', 'how to read 01/02/2024').choices(DATE_ORDERS))
    .option('--encoding <name>', 'the encoding of files without a byte-order mark, such as gbk', encoding)
    .addHelpText('after', EXAMPLES)
    .action(async (file: string, _options, command: Command) =>
      (await import('./run.ts')).runImport(file, command.optsWithGlobals()),
    )
}

function append(path: string, earlier: string[] = []): string[] {
  return [...earlier, path]
}

function keep(column: string, earlier: string[] = []): string[] {
  const isSecret =
    columnKey(column) === 'fields' || [column, ...column.split('.')].some((part) => SECRETS.has(columnKey(part)))
  if (isSecret) throw new InvalidArgumentError('Metadata is no place for a secret.')
  return [...earlier, column]
}

function rename(pair: string, earlier: [string, string][] = []): [string, string][] {
  const [, header, column = ''] = /^(.+)=(.*)$/.exec(pair) ?? []
  if (!header) throw new InvalidArgumentError('Write it as "Login ID=name".')
  if (column && !MEANINGS.has(columnKey(column))) {
    throw new InvalidArgumentError('After the = comes a column such as id, name, email, phone, passwordHash or roles.')
  }
  return [...earlier, [header, column]]
}

function encoding(label: string): string {
  try {
    return new TextDecoder(label).encoding
  } catch {
    throw new InvalidArgumentError('Use a name such as utf-8, windows-1252, gbk, big5, shift_jis or euc-kr.')
  }
}
