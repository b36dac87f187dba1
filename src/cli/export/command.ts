import { pipeline } from 'node:stream/promises'
import { Command, Option } from 'commander'
import type { Page } from '../../worker/platform/paging.ts'
import { CliError, exitCodes } from '../errors.ts'
import { connect, type Service, withRetries } from '../service.ts'
import { type ExportedAccount, FORMATS } from './formats.ts'

/**
 * `postern users export`.
 *
 * @example
 * new Command('users').addCommand(exportCommand())
 */
export function exportCommand(): Command {
  return new Command('export')
    .summary('write every account to standard output')
    .description(
      'Write every account to standard output, in a form that "users import" reads. It holds password hashes and TOTP secrets: guard it as you do the database.',
    )
    .addOption(new Option('--format <format>', 'what to write').choices(Object.keys(FORMATS)).default('json'))
    .addHelpText('after', '\nExample:\n  (umask 077; postern users export > users.json)')
    .action(async ({ format }: { format: keyof typeof FORMATS }) => {
      const text = FORMATS[format](pages(await connect()))
      await pipeline(text, process.stdout, { end: false })
    })
}

async function* pages(service: Service): AsyncGenerator<ExportedAccount[]> {
  let cursor: string | null = null
  do {
    const path: string = `/admin/export?${new URLSearchParams({ limit: '1000', ...(cursor ? { cursor } : {}) })}`
    const page = await withRetries(() => service.call<Page<ExportedAccount> | null>('GET', path)).catch(
      (error: unknown) => {
        if (!(cursor && error instanceof CliError)) throw error
        throw new CliError(`${error.message}\nThe export is incomplete. Run it again.`, error.exitCode, error.code)
      },
    )
    if (!page?.items) throw new CliError(`${service.url} does not answer as Postern does.`, exitCodes.unavailable)
    yield page.items
    cursor = page.next
  } while (cursor)
}
