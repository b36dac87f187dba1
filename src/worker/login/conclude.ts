import { record } from '../core/audit/record.ts'
import { type Attempt, fail, settle, settlingErrors } from '../core/lockout/settle.ts'
import { addedClaims, askBeforeLogin } from '../core/sessions/admission.ts'
import { requiredAcr, wasSpared } from '../core/sessions/assurance.ts'
import type { EarlySession } from '../core/sessions/early.ts'
import { discardSession, draftSession, type Grant, saveSession } from '../core/sessions/start.ts'
import { findClient, HOSTED_CLIENT } from '../core/settings/clients.ts'
import { withSpent } from '../core/users/account.ts'
import type { DeviceDraft } from '../core/users/devices.ts'
import { type Change, updateAccount } from '../core/users/store.ts'
import type { Account } from '../core/users/table.ts'
import { ApiError } from '../platform/errors.ts'
import type { LoginContext } from './methods/method.ts'
import { issueReceipt, type Pending, type Receipt } from './receipts.ts'
import { amrOf, decide, type Progress } from './rules.ts'
import { waysInOf } from './ways-in.ts'

export type Outcome = ({ status: 'complete' } & Grant) | Pending

/** What the hosted pages know of the browser. */
export interface Browser {
  /** The secrets in its cookie of remembered devices, of whichever accounts. */
  secrets: string[]
  /** False where the login must pass every factor. */
  maySpare: boolean
  /** Its user asks for it to be remembered. */
  remember: boolean
}

/** A step in which every check has passed. */
export interface Passed {
  /** As read at the start of the request. */
  account: Account
  progress: Progress
  attempt: Attempt
  /** Undefined for the hosted pages. */
  clientId: string | undefined
  receipt?: Receipt
  browser?: Browser
  /** What the step spends or changes, beside its receipt. It is written only once the attempt stands. */
  change: Change
  /** The session that was written while the password was checked. */
  early?: EarlySession
}

/** Writes a step's change atomically. Whoever loses the race for a code or a receipt has failed. */
export async function commit(ctx: LoginContext, account: Account, attempt: Attempt, change: Change): Promise<void> {
  const unlessVoid: Change = (current) => (current.version === account.version ? change(current) : undefined)
  if (await updateAccount(ctx, account, unlessVoid)) return
  await fail(ctx, attempt).catch(() => {})
  throw new ApiError('login_failed')
}

/** Every way in ends here: the rules decide, the attempt is settled, and only then is anything spent or handed out. */
export async function conclude(ctx: LoginContext, step: Passed): Promise<Outcome> {
  const { progress, attempt, clientId, receipt, browser } = step
  const remember = browser?.remember || receipt?.remember || undefined
  const account = await step.change(step.account)
  if (!account) return fail(ctx, attempt)
  const acr = requiredAcr(await findClient(ctx, clientId ?? HOSTED_CLIENT), receipt?.acr)
  const decision = decide(ctx, await waysInOf(ctx, account), progress, acr)
  if (decision.status === 'refused') return fail(ctx, attempt)

  // A step that gets no further spends no receipt, or a stolen password could fill the account's list of spent ones.
  const advances = decision.status === 'complete' || progress.passed.length > (receipt?.passed.length ?? 0)
  const tickets = receipt && advances ? [receipt] : []
  const spend = async (device?: DeviceDraft): Promise<void> => {
    if (account === step.account && tickets.length === 0 && !device) return
    await commit(ctx, step.account, attempt, async (current) => {
      const spent = withSpent(ctx, current, tickets)
      const changed = spent && (await step.change(spent))
      return changed && device ? device.add(changed) : changed
    })
  }

  if (decision.status !== 'complete') {
    await settle(ctx, attempt, 'partial')
    await spend()
    const content = {
      ...progress,
      task: decision.status,
      methods: decision.methods,
      clientId,
      acr,
      signOn: receipt?.signOn,
      remember,
    }
    return issueReceipt(ctx, account, content, receipt?.expiresAt)
  }

  const fields = { clientId: clientId ?? HOSTED_CLIENT, amr: amrOf(ctx, progress), passed: progress.passed }
  const early = step.early?.grant.session.amr.join() === fields.amr.join() ? step.early : undefined
  const grant = early?.grant ?? (await settlingErrors(ctx, attempt, () => draftSession(ctx, account, fields)))
  const isToRemember = remember && clientId === undefined && fields.amr.includes('mfa')
  // Or whoever had the password and the cookie could clear the count between guesses at the second factor.
  const verdict = wasSpared(fields) ? 'partial' : 'complete'
  // Side by side, but a refusal does not wait for the session: a 429 must come no later for a right password.
  const admitted = settle(ctx, { ...attempt, version: account.version }, verdict).then(async () => {
    await askBeforeLogin(ctx, grant, fields.clientId)
    grant.added = await addedClaims(ctx, grant)
  })
  // Hooks have their say before anything is written or spent.
  const save = (): Promise<void> => early?.saved ?? saveSession(ctx, grant.session)
  const saved = ctx.hooks ? admitted.then(save) : save()
  const answered = saved.catch(() => {})
  try {
    await admitted
    await saved
    const device = isToRemember
      ? await (await import('../core/users/devices.ts')).draftDevice(ctx, account, browser?.secrets ?? [])
      : undefined
    await spend(device)
    grant.device = device
  } catch (error) {
    if (!early) ctx.background(answered.then(() => discardSession(ctx, grant.session)))
    throw error
  }
  early?.keep()
  record(ctx, 'login.succeeded', account.id, {
    methods: progress.passed,
    client: grant.session.clientId,
    remembered: progress.remembered,
  })
  if (grant.device) record(ctx, 'device.remembered', account.id)
  return { status: 'complete', ...grant }
}
