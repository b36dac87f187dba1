import * as z from 'zod'
import { EMAIL, PASSWORD } from '../../../core/users/factors.ts'
import { codeAnswer } from '../../../flows/account/contacts.ts'
import {
  acceptWithEmail,
  acceptWithPasskey,
  acceptWithPassword,
  beginWay,
  waysOffered,
} from '../../../flows/invitations/accept.ts'
import { type Invited, openInvitation } from '../../../flows/invitations/ticket.ts'
import { parse } from '../../../platform/errors.ts'
import { readJson } from '../../../platform/json.ts'
import { newPassword } from '../../../platform/text.ts'
import { attempt, show, submitted } from '../../kit/page.tsx'
import { signIn } from '../../kit/session.ts'
import { HOME, isPost, type Visit, withQuery } from '../../kit/visit.ts'
import { CodesScreen } from '../account/codes-screen.tsx'
import { sealIntent } from '../connections/intents.ts'
import { advance } from '../login/advance.tsx'
import { postedStep, type Step, stepOf } from '../login/step.ts'
import { ProofScreen, WelcomeScreen } from './screens.tsx'

const chosenPassword = z.object({ password: newPassword })

async function finish(visit: Visit, invited: Invited, step: Step): Promise<Response> {
  const { ctx, form } = visit
  const { name } = invited.account
  const { challenge = '' } = step.challenge ?? {}
  if (step.method === EMAIL) {
    return advance(visit, await acceptWithEmail(ctx, invited, parse(codeAnswer, { ...form, challenge })), name)
  }
  const answer = { challenge, credential: readJson(form.credential ?? '') }
  const { outcome, codes } = await acceptWithPasskey(ctx, invited, answer)
  if (!codes || outcome.status !== 'complete') return advance(visit, outcome, name)
  await signIn(visit, outcome)
  return show(visit, <CodesScreen codes={codes} />)
}

/** Opening the link spends nothing, as a mail scanner may be the first to do so. */
export async function acceptInvitation(visit: Visit): Promise<Response> {
  const { ctx, form, query } = visit
  const token = (isPost(visit) ? form.token : query.token) ?? ''
  const invited = await openInvitation(ctx, token)
  const { account, invitation } = invited
  visit.domain = account.domain
  visit.next = invitation.clientId && withQuery(HOME, { client_id: invitation.clientId })
  const proofScreen = (step: Step) => <ProofScreen token={token} account={account} step={step} />
  const begin = async (method = ''): Promise<Response> =>
    show(visit, proofScreen(await stepOf(visit, { method, challenge: await beginWay(ctx, invited, method) })))
  if (form.step) {
    const step = await postedStep(visit)
    return attempt(visit, proofScreen(step), () => (form.resend ? begin(step.method) : finish(visit, invited, step)))
  }
  const ways = await waysOffered(ctx, account)
  const intent = await sealIntent(visit, { invitation: token })
  return submitted(visit, <WelcomeScreen {...{ token, account, ways, intent }} />, async () => {
    if (form.way !== PASSWORD) return begin(form.way)
    return advance(visit, await acceptWithPassword(ctx, invited, parse(chosenPassword, form).password), account.name)
  })
}
