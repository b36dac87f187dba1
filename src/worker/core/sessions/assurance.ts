import type { Context } from '../../platform/context.ts'
import { MINUTE } from '../../platform/time.ts'
import type { Client } from '../settings/clients.ts'
import type { Session } from './table.ts'

/** One factor, or more. */
export const ACR_VALUES = ['sfa', 'mfa'] as const
export type Acr = (typeof ACR_VALUES)[number]

export const acrOf = ({ amr }: Session): Acr => (amr.includes('mfa') ? 'mfa' : 'sfa')

export const meetsAcr = (session: Session, required: Acr): boolean => required === 'sfa' || acrOf(session) === 'mfa'

/** What a login must reach: the higher of what its client demands and what was asked for. */
export const requiredAcr = (client: Client | undefined, asked: Acr = 'sfa'): Acr =>
  client?.require_mfa ? 'mfa' : asked

/** How long a login lets its user change the account's credentials. */
export const FRESH_MS = 10 * MINUTE

export const isRecent = (ctx: Context, { authTime }: Session): boolean => ctx.now() - authTime <= FRESH_MS

/** Whether its login was spared the second factor, on a remembered device. */
export const wasSpared = ({ amr }: Pick<Session, 'amr'>): boolean => amr.includes('rba')

export const isFresh = (ctx: Context, session: Session): boolean => isRecent(ctx, session) && !wasSpared(session)
