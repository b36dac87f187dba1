import * as z from 'zod'
import { findConnection } from '../../core/connections/find.ts'
import { issuerOf } from '../../core/connections/issuer.ts'
import { isSameIdentity, MAX_LINKS, newLink } from '../../core/users/identities.ts'
import { type Account, LINK_ORIGINS, type Link } from '../../core/users/table.ts'
import type { Context } from '../../platform/context.ts'
import { invalidField } from '../../platform/errors.ts'
import * as text from '../../platform/text.ts'

const ascii = z.string().regex(/^[\x20-\x7e]{0,254}[\x21-\x7e]$/, 'must be 1 to 255 ASCII characters')

const identityRecord = z
  .strictObject({
    connection: z.optional(text.line(96)).describe("The id of a connection of the account's domain"),
    issuer: ascii.optional().describe('In place of connection, which then need not exist'),
    subject: ascii.describe("The provider's id for the user"),
    email: z.optional(text.email).describe('Only shown'),
    id: z
      .string()
      .regex(/^[\w-]{1,64}$/)
      .optional(),
    origin: z.enum(LINK_ORIGINS).default('admin'),
    createdAt: z.iso.datetime({ offset: true }).optional(),
  })
  .refine(({ connection, issuer }) => connection ?? issuer, 'needs a connection or an issuer')

export const identityRecords = z.array(identityRecord).max(MAX_LINKS).describe('Its accounts at providers')

async function issuerFor(ctx: Context, id: string, { domain }: Account, path: string): Promise<string> {
  const connection = await findConnection(ctx, id)
  if (!connection) throw invalidField(path, 'is not a connection')
  if (connection.domain !== domain) throw invalidField(path, 'serves another domain')
  return issuerOf(connection)
}

/** A new account, with the identities that an administrator or an import gives it. */
export async function withIdentities(
  ctx: Context,
  account: Account,
  records: z.output<typeof identityRecords> = [],
): Promise<Account> {
  const links: Link[] = []
  for (const [index, { id, createdAt, ...given }] of records.entries()) {
    const path = `identities.${index}`
    const issuer =
      given.issuer?.replace(/\/$/, '') ?? (await issuerFor(ctx, given.connection ?? '', account, `${path}.connection`))
    const made = newLink(ctx, { ...given, issuer })
    const link = { ...made, id: id ?? made.id, createdAt: createdAt ? Date.parse(createdAt) : made.createdAt }
    if (links.some((one) => one.id === link.id || isSameIdentity(one, link))) throw invalidField(path, 'is repeated')
    links.push(link)
  }
  return links.length > 0 ? { ...account, identities: links } : account
}
