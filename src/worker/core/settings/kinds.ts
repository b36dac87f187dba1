import { apis } from '../apis/row.ts'
import { connections } from '../connections/kind.ts'
import { domains } from '../domains/kind.ts'
import { webhooks } from '../webhooks/kind.ts'
import type { RowKind } from './kind.ts'
import { hideSecrets } from './secrets.ts'

/**
 * Every kind of row. Its checks, command, console pages and part of the reference follow from its entry here.
 * A login never imports this list, and the command does, so a kind's file imports no store.
 */
export const KINDS: RowKind[] = [
  // One to a line, in the order of the console's menu.
  apis,
  connections,
  domains,
  webhooks,
]

export const kindOf = ({ nameSpace, groupId }: { nameSpace: string; groupId: string }): RowKind | undefined =>
  nameSpace === '_system' ? KINDS.find(({ group }) => group === groupId) : undefined

/** The text of any row, as an administrator may see it. */
export function shown(key: { nameSpace: string; groupId: string }, text: string): string {
  const kind = kindOf(key)
  return kind ? hideSecrets(kind, text) : text
}
