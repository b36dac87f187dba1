import * as z from 'zod'
import type { AuditEvent } from '../../core/audit/queries.ts'
import { EVENT_TYPES } from '../../core/audit/table.ts'
import { pageQuery } from '../../platform/paging.ts'
import { userId } from '../../platform/text.ts'
import { isoTime } from '../../platform/time.ts'
import { ipAddress } from './ip-address.ts'
import { time } from './user-fields.ts'

export const eventQuery = pageQuery.extend({
  user: userId.optional().describe("A user's id"),
  address: ipAddress.transform(({ address }) => address).optional(),
  type: z.enum(EVENT_TYPES).optional(),
  since: time.optional(),
  until: time.optional(),
})

export const eventView = z.object({
  id: z.string(),
  at: z.string(),
  type: z.string(),
  userId: z.string().nullable(),
  actor: z.string().nullable(),
  address: z.string().nullable(),
  country: z.string().nullable(),
  requestId: z.string(),
  detail: z.record(z.string(), z.unknown()),
})

export const viewEvent = (event: AuditEvent): z.output<typeof eventView> => ({
  ...event,
  id: String(event.id),
  at: isoTime(event.at),
})
