import * as z from 'zod'
import { isoTime } from '../../platform/time.ts'
import type { AuditEvent } from './table.ts'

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
