import { type Command, InvalidArgumentError } from 'commander'
import type { Page } from '../../worker/platform/paging.ts'
import { list, type Query } from '../admin-api.ts'
import { report, table } from '../output.ts'
import type { Service } from '../service.ts'

/** Adds the options that page through a list. */
export function paged(command: Command): Command {
  return command
    .option('--limit <count>', 'how many to show', count, 50)
    .option('--cursor <cursor>', 'go on from where an earlier list ended')
}

/** Prints the part of a list that the command's paging options ask for. */
export async function printList<Row extends object>(
  command: Command,
  service: Service,
  route: string,
  columns: (keyof Row & string)[],
  filter: Query = {},
): Promise<void> {
  const { limit, cursor } = command.opts()
  printPage(command, await list<Row>(service, route, { ...filter, limit, cursor }), columns)
}

export function printPage<Row extends object>(
  command: Command,
  page: Page<Row>,
  columns: (keyof Row & string)[],
): void {
  report(command, page, table(page.items, columns) + (page.next ? `\nThere are more: --cursor ${page.next}` : ''))
}

function count(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It takes a whole number above 0.')
  return Number(text)
}
