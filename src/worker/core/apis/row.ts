import * as z from 'zod'
import { described } from '../../platform/schema.ts'
import type { RowKind } from '../settings/kind.ts'
import { isOwnScope } from '../settings/rows.ts'
import { resourceUri } from '../settings/uris.ts'
import { isOwnAudience, isSameResource } from './resource.ts'

/** They travel in a code and in an access token, which must fit a URL and a header. */
const MAX_SCOPE_TEXT = 2000

/** RFC 6749, section 3.3. */
const scopeName = z.string().regex(/^[\x21\x23-\x5b\x5d-\x7e]{1,128}$/, 'must be ASCII, without spaces, " or \\')

const schema = z
  .object({
    resource: described(resourceUri, 'The URL that clients ask for, and the aud of its tokens'),
    name: z.string().min(1).max(200).optional().describe('What users see it called'),
    scopes: z
      .record(scopeName, z.string().max(300))
      .refine((scopes) => !Object.keys(scopes).some(isOwnScope), 'must not repeat a scope of the service')
      .refine((scopes) => Object.keys(scopes).join(' ').length <= MAX_SCOPE_TEXT, 'has too many scopes')
      .default({})
      .describe('Its scopes, each with a sentence that tells the user what it allows'),
    open: z.boolean().default(false).describe('Whether third parties may ask for it'),
  })
  .describe('An API that takes access tokens from the service')

export type Api = z.output<typeof schema>

export const apis: RowKind<Api> = {
  group: 'apis',
  schema,
  faults({ resource }, { config, others }) {
    if (isOwnAudience(resource, config.ISSUER)) return [{ path: 'resource', cause: 'is the service itself' }]
    const [rival] = [...others].find(([, other]) => isSameResource(other.resource, resource)) ?? []
    return rival === undefined ? [] : [{ path: 'resource', cause: `is that of the API ${rival}` }]
  },
}
