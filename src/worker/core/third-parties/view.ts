import * as z from 'zod'

export const thirdPartyView = z.object({
  id: z.string(),
  name: z.string().describe('What the third party calls itself'),
  redirectUris: z.array(z.string()),
  createdAt: z.string(),
  expiresAt: z.string().describe('When it is deleted, unless it is used before'),
})

export type ThirdPartyView = z.output<typeof thirdPartyView>
