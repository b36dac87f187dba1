import * as z from 'zod'

export const DELIVERY_STATES = ['pending', 'delivered', 'failed'] as const

export const deliveryView = z.object({
  id: z.string().describe('The webhook-id'),
  endpoint: z.string().describe('webhooks/<id>, or clients/<id> for a logout token'),
  type: z.string(),
  userId: z.string().nullable(),
  state: z.enum(DELIVERY_STATES),
  attempts: z.int(),
  result: z.string().nullable().describe('How the last attempt ended, such as HTTP 500 or timeout'),
  createdAt: z.string(),
  triedAt: z.string().nullable(),
  dueAt: z.string().nullable().describe('The earliest time of the next attempt'),
})

export type DeliveryView = z.output<typeof deliveryView>
