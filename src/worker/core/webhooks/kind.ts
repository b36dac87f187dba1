import * as z from 'zod'
import { randomBytes } from '../../platform/crypto.ts'
import { described } from '../../platform/schema.ts'
import { EVENT_TYPES, isMatch } from '../audit/types.ts'
import type { RowKind } from '../settings/kind.ts'
import { endpointUrl } from '../settings/uris.ts'

export const SECRET_PREFIX = 'whsec_'

function isSecret(text: string): boolean {
  const key = text.slice(SECRET_PREFIX.length)
  const bytes = z.base64().safeParse(key).success ? atob(key).length : 0
  return text.startsWith(SECRET_PREFIX) && bytes >= 24 && bytes <= 64
}

const webhookRow = z
  .object({
    url: described(endpointUrl, 'Where events are posted'),
    events: z.array(z.string()).min(1).max(64).default(['user.*']).describe('Event types, such as logout, user.* or *'),
    secret: z
      .string()
      .refine(isSecret, 'must be whsec_ and then 24 to 64 bytes in base64')
      .describe('Signs each delivery'),
  })
  .describe('Endpoints that are told of events')

export const webhooks: RowKind<z.output<typeof webhookRow>> = {
  group: 'webhooks',
  schema: webhookRow,
  secrets: ['secret'],
  generate: () => ({ secret: SECRET_PREFIX + btoa(String.fromCharCode(...randomBytes(32))) }),
  faults: ({ events }) =>
    events.flatMap((pattern, index) =>
      EVENT_TYPES.some((type) => isMatch(pattern, type))
        ? []
        : { path: `events.${index}`, cause: 'matches no type of event' },
    ),
}
