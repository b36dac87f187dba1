import * as z from 'zod'
import { EVENT_TYPES } from '../../core/audit/types.ts'
import { pageQuery } from '../../platform/paging.ts'
import { userId } from '../../platform/text.ts'
import { ipAddress } from './ip-address.ts'
import { time } from './user-fields.ts'

export const eventQuery = pageQuery.extend({
  user: z.optional(userId).describe("A user's id"),
  address: ipAddress.transform(({ address }) => address).optional(),
  type: z.enum(EVENT_TYPES).optional(),
  since: time.optional(),
  until: time.optional(),
})
